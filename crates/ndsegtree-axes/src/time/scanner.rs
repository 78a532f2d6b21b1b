//! Reading text from the front.

/// The text that is still to be read.
#[derive(Clone, Copy)]
pub struct Scanner<'a>(pub &'a str);

impl<'a> Scanner<'a> {
    #[inline]
    pub fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        self.take_first(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()))
    }

    /// A faster `take`, for a test that only ASCII passes.
    #[inline]
    pub fn take_ascii(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a str {
        self.take_first(self.0.bytes().take_while(wanted).count())
    }

    #[inline]
    fn take_first(&mut self, len: usize) -> &'a str {
        let (taken, rest) = self.0.split_at(len);
        self.0 = rest;
        taken
    }

    #[inline]
    pub fn digits(&mut self) -> &'a str {
        self.take_ascii(u8::is_ascii_digit)
    }

    #[inline]
    pub fn letters(&mut self) -> &'a str {
        self.take_ascii(u8::is_ascii_alphabetic)
    }

    pub fn blanks(&mut self) {
        self.take(char::is_whitespace);
    }

    /// Passes over a word, in any case, if it comes next.
    #[inline(always)]
    pub fn eat(&mut self, word: &str) -> bool {
        let start = self.0.as_bytes().get(..word.len());
        let found = start.is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
        if found {
            self.0 = &self.0[word.len()..];
        }
        found
    }

    /// 1 or -1, if a sign comes next.
    pub fn sign(&mut self) -> Option<i64> {
        if self.eat("+") { Some(1) } else { (self.eat("-") || self.eat("−")).then_some(-1) }
    }

    /// Reads something, and moves on only if it is there.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }
}
