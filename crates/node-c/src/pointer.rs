//! From C's pointers to references, with the checks that can be made.
//!
//! Each function needs its pointer to be null, misaligned, or valid for its length and unshared with any output for `'a`.

use core::slice;

use crate::status::Fault;

fn check<T>(pointer: *const T) -> Result<(), Fault> {
    if pointer.is_null() || !pointer.is_aligned() { Err(Fault::Pointer) } else { Ok(()) }
}

pub(crate) unsafe fn read<'a, T>(pointer: *const T) -> Result<&'a T, Fault> {
    check(pointer)?;
    // SAFETY: it is neither null nor misaligned, so the caller vouches for it.
    Ok(unsafe { &*pointer })
}

pub(crate) unsafe fn write<T>(pointer: *mut T, value: T) -> Result<(), Fault> {
    check(pointer)?;
    // SAFETY: as above.
    unsafe { pointer.write(value) };
    Ok(())
}

/// A payload of `len` bytes, which is refused unread if it is longer than `most`.
pub(crate) unsafe fn payload<'a>(pointer: *const u8, len: usize, most: usize) -> Result<&'a [u8], Fault> {
    check(pointer)?;
    if len > most {
        return Err(Fault::Length);
    }
    // SAFETY: as above.
    Ok(unsafe { slice::from_raw_parts(pointer, len) })
}

/// The first `needed` of a buffer's `len` elements. They are cleared, since C's may be uninitialised.
pub(crate) unsafe fn buffer<'a, T: Default>(pointer: *mut T, len: usize, needed: usize) -> Result<&'a mut [T], Fault> {
    check(pointer)?;
    if len < needed {
        return Err(Fault::ShortBuffer);
    }
    // SAFETY: as above, and every element is written before the slice is made.
    unsafe {
        (0..needed).for_each(|index| pointer.add(index).write(T::default()));
        Ok(slice::from_raw_parts_mut(pointer, needed))
    }
}
