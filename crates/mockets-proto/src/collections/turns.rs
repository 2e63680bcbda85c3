use std::collections::VecDeque;

/// Who is served next, as in FQ-CoDel: those who have just been woken go before those who have
/// been sending, so that an acknowledgement or a lone message waits for no flood.
#[derive(Debug)]
pub struct Turns<K> {
    woken: VecDeque<K>,
    served: VecDeque<K>,
}

impl<K> Default for Turns<K> {
    fn default() -> Self {
        Self { woken: VecDeque::new(), served: VecDeque::new() }
    }
}

impl<K> Turns<K> {
    /// Adds one that is not waiting.
    pub fn wake(&mut self, owner: K) {
        self.woken.push_back(owner);
    }

    /// Adds one that has just had its turn, behind all the others. While it waits there, nothing
    /// can wake it ahead of them.
    pub fn put_back(&mut self, owner: K) {
        self.served.push_back(owner);
    }

    /// Takes the one whose turn it is.
    pub fn pop(&mut self) -> Option<K> {
        self.woken.pop_front().or_else(|| self.served.pop_front())
    }

    /// How many come before those that were put back.
    pub fn woken(&self) -> usize {
        self.woken.len()
    }

    /// How many were put back.
    pub fn served(&self) -> usize {
        self.served.len()
    }

    /// Whether nobody is waiting.
    pub fn is_empty(&self) -> bool {
        self.woken.is_empty() && self.served.is_empty()
    }
}
