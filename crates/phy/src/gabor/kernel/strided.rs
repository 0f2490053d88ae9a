//! `COUNT` evenly spaced items of a slice, with one bounds check for them all.
//!
//! A check for each item would cut a butterfly into many basic blocks, and its values would spill from the registers.

#![allow(unsafe_code)]

use super::Lanes;

/// Checks that `COUNT` items of `width` elements, `stride` apart, fit in `len`.
#[inline(always)]
fn check<const COUNT: usize>(len: usize, stride: usize, width: usize) {
    assert!((COUNT - 1).saturating_mul(stride).saturating_add(width) <= len);
}

/// Vectors that start `stride` floats apart, at any alignment.
pub struct Strided<'a, V, const COUNT: usize> {
    values: &'a [f32],
    stride: usize,
    vector: std::marker::PhantomData<V>,
}

impl<'a, V: Lanes, const COUNT: usize> Strided<'a, V, COUNT> {
    #[inline(always)]
    pub fn new(values: &'a [f32], stride: usize) -> Self {
        check::<COUNT>(values.len(), stride, V::WIDTH);
        Self { values, stride, vector: std::marker::PhantomData }
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> V {
        assert!(index < COUNT);
        // SAFETY: `new` checked that the last vector ends within the slice, and this one is no later.
        V::load(unsafe { self.values.get_unchecked(index * self.stride..).get_unchecked(..V::WIDTH) }, 0)
    }
}

/// Items that lie `stride` apart.
pub struct StridedMut<'a, T, const COUNT: usize> {
    items: &'a mut [T],
    stride: usize,
}

impl<'a, T, const COUNT: usize> StridedMut<'a, T, COUNT> {
    #[inline(always)]
    pub fn new(items: &'a mut [T], stride: usize) -> Self {
        check::<COUNT>(items.len(), stride, 1);
        Self { items, stride }
    }

    #[inline(always)]
    pub fn at(&mut self, index: usize) -> &mut T {
        assert!(index < COUNT);
        // SAFETY: `new` checked that the last item is within the slice, and this one is no later.
        unsafe { self.items.get_unchecked_mut(index * self.stride) }
    }
}
