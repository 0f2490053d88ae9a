"""AES-128 (FIPS 197) in CCM mode (RFC 3610), which Python's library lacks. It is for checking, and not hardened."""

from functools import reduce
from operator import xor

TAG_BYTES = 4
LENGTH_BYTES = 2


def double(byte: int) -> int:
    """The product with x in AES's field."""
    return byte << 1 ^ (0x11B if byte >= 0x80 else 0)


def substitutions() -> list[int]:
    """The S-box: each byte's inverse, found from the powers of 3, through the affine map."""
    powers = [1]
    while len(powers) < 255:
        powers.append(powers[-1] ^ double(powers[-1]))
    inverses = {0: 0} | {value: powers[-place] for place, value in enumerate(powers)}
    return [reduce(xor, (inverses[byte] * 0x101 >> shift & 0xFF for shift in range(4, 9)), 0x63) for byte in range(256)]


S_BOX = substitutions()


def add(left: bytes, right: bytes) -> bytes:
    """XOR, to the length of the shorter."""
    return bytes(map(xor, left, right))


def mix(column: bytes) -> bytes:
    """MixColumns, for one column."""
    return bytes(column[row] ^ reduce(xor, column) ^ double(column[row] ^ column[row - 3]) for row in range(4))


def aes(key: bytes, block: bytes) -> bytes:
    """One block, encrypted."""
    state, constant = add(block, key), 1
    for rounds_left in reversed(range(10)):
        word = add(bytes(S_BOX[key[place]] for place in (13, 14, 15, 12)), bytes([constant, 0, 0, 0]))
        key = b"".join(word := add(word, key[start : start + 4]) for start in range(0, 16, 4))
        constant = double(constant)
        state = bytes(S_BOX[state[5 * place % 16]] for place in range(16))
        if rounds_left:
            state = b"".join(mix(state[start : start + 4]) for start in range(0, 16, 4))
        state = add(state, key)
    return state


def blocks(data: bytes) -> list[bytes]:
    """Blocks of 16 bytes, the last padded with zeros."""
    return [data[start : start + 16].ljust(16, b"\0") for start in range(0, len(data), 16)]


def seal(key: bytes, nonce: bytes, associated: bytes, message: bytes) -> bytes:
    """The ciphertext and its tag, for a nonce of 13 bytes."""
    if len(key) != 16:
        raise ValueError("a key is 32 hex digits")
    flags = 64 + 8 * (TAG_BYTES - 2) // 2 + LENGTH_BYTES - 1
    mac = aes(key, bytes([flags]) + nonce + len(message).to_bytes(LENGTH_BYTES, "big"))
    for block in blocks(len(associated).to_bytes(2, "big") + associated) + blocks(message):
        mac = aes(key, add(mac, block))
    counters = range(len(blocks(message)) + 1)
    stream = b"".join(aes(key, bytes([LENGTH_BYTES - 1]) + nonce + i.to_bytes(LENGTH_BYTES, "big")) for i in counters)
    return add(message, stream[16:]) + add(mac[:TAG_BYTES], stream)
