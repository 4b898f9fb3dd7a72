//! One call of a GL function, as data.

use std::ffi::c_void;

use smallvec::SmallVec;

use super::registry::{self, Index, Info};
use crate::gl::Command;

/// An argument or a result, which fits in 64 bits.
pub(crate) trait Word {
    fn to_word(self) -> u64;
    fn from_word(word: u64) -> Self;
}

macro_rules! words {
    ($($($type:ty),+ => $to:expr, $from:expr;)*) => {$($(
        impl Word for $type {
            #[inline]
            fn to_word(self) -> u64 {
                let convert: fn(Self) -> u64 = $to;
                convert(self)
            }

            #[inline]
            fn from_word(word: u64) -> Self {
                let convert: fn(u64) -> Self = $from;
                convert(word)
            }
        }
    )+)*};
}

words! {
    u8, i8, u16, i16, u32, i32, i64, isize => |value| value as u64, |word| word as Self;
    u64 => |value| value, |word| word;
    f32 => |value| value.to_bits().into(), |word| f32::from_bits(word as u32);
    f64 => f64::to_bits, f64::from_bits;
    *mut c_void => |pointer| pointer.expose_provenance() as u64, |word| std::ptr::with_exposed_provenance_mut(word as usize);
    () => |()| 0, |_| ();
}

/// Calls the command with these arguments. Each pointer among them must be valid for it.
pub(super) type Invoke = unsafe fn(Command, &[u64]) -> u64;

/// Bytes of the program's, aligned for any element.
pub(super) struct Copied(Box<[u64]>);

impl Copied {
    /// `None` if there is no memory for it.
    pub fn zeroed(bytes: usize) -> Option<Self> {
        // One more byte ends a string.
        let (mut words, length) = (Vec::new(), bytes / size_of::<u64>() + 1);
        words.try_reserve_exact(length).ok()?;
        words.resize(length, 0);
        Some(Self(words.into()))
    }

    /// # Safety
    /// `bytes` can be read at `address`.
    pub unsafe fn of(address: u64, bytes: usize) -> Option<Self> {
        let mut copy = Self::zeroed(bytes)?;
        // SAFETY: the copy is new and long enough, and the caller vouches for the source.
        unsafe { copy.start().copy_from_nonoverlapping(<*mut c_void>::from_word(address), bytes) };
        Some(copy)
    }

    pub fn start(&mut self) -> *mut c_void {
        self.0.as_mut_ptr().cast()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}

/// Runs around a recorded draw, to give it the vertices that were copied for it.
pub(super) trait Surrounding: Send {
    fn around(&mut self, call: &mut dyn FnMut());
    fn bytes(&self) -> usize;
}

/// Its pointers are valid: the program's during its call, and copies once it is recorded.
pub(super) struct Call {
    pub command: Command,
    words: SmallVec<[u64; 4]>,
    invoke: Invoke,
    copies: Vec<(Index, Copied, usize)>,
    pub surrounding: Option<Box<dyn Surrounding>>,
}

impl Call {
    /// # Safety
    /// `invoke` suits the command, and the words are valid arguments. The call runs or has its pointers replaced by
    /// copies before the program's call returns.
    pub unsafe fn new(command: Command, words: &[u64], invoke: Invoke) -> Self {
        Self { command, words: words.into(), invoke, copies: Vec::new(), surrounding: None }
    }

    pub fn info(&self) -> &'static Info {
        registry::info(self.command)
    }

    pub fn canonical(&self) -> Command {
        self.info().canonical
    }

    pub fn arity(&self) -> Index {
        self.words.len() as Index
    }

    pub fn get<T: Word>(&self, index: Index) -> T {
        T::from_word(self.words[usize::from(index)])
    }

    /// The same call with other arguments.
    ///
    /// # Safety
    /// They are as valid as the program's.
    pub unsafe fn with(&self, words: &[u64]) -> Self {
        // SAFETY: the command and its `invoke` stay paired, and the caller vouches for the words.
        unsafe { Self::new(self.command, words, self.invoke) }
    }

    /// Makes a pointer argument stand `skipped` bytes in front of a copy.
    pub fn replace(&mut self, index: Index, copy: Copied, skipped: usize) {
        self.copies.push((index, copy, skipped));
    }

    /// The memory that it keeps allocated.
    pub fn bytes(&self) -> usize {
        let copies = self.copies.iter().map(|(_, copy, _)| copy.bytes()).sum::<usize>();
        let lists = self.copies.capacity() * size_of::<(Index, Copied, usize)>();
        let words = if self.words.spilled() { size_of_val(&*self.words) } else { 0 };
        copies + lists + words + self.surrounding.as_ref().map_or(0, |surrounding| surrounding.bytes())
    }

    /// The context is current in the stack.
    pub fn invoke(&mut self) -> u64 {
        for (index, copy, skipped) in &mut self.copies {
            self.words[usize::from(*index)] = copy.start().wrapping_byte_sub(*skipped).to_word();
        }
        let mut result = 0;
        // SAFETY: the type's invariant makes the arguments valid.
        let mut call = || result = unsafe { (self.invoke)(self.command, &self.words) };
        match &mut self.surrounding {
            Some(surrounding) => surrounding.around(&mut call),
            None => call(),
        }
        result
    }
}
