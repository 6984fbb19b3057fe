//! Numbered things, whose numbers are used again.

use std::ops::{Index, IndexMut};

pub struct Pool<T> {
    items: Vec<T>,
    free: Vec<u32>,
}

impl<T> Pool<T> {
    pub fn new(items: impl IntoIterator<Item = T>) -> Self {
        Self { items: Vec::from_iter(items), free: Vec::new() }
    }

    pub fn add(&mut self, item: T) -> u32 {
        let Some(number) = self.free.pop() else {
            self.items.push(item);
            return self.items.len() as u32 - 1;
        };
        self[number] = item;
        number
    }

    /// Leaves `blank` in the item's place.
    pub fn remove(&mut self, number: u32, blank: T) -> T {
        self.free.push(number);
        std::mem::replace(&mut self[number], blank)
    }

    /// Blanks too.
    #[inline]
    pub fn all(&self) -> &[T] {
        &self.items
    }

    pub fn all_mut(&mut self) -> &mut [T] {
        &mut self.items
    }
}

impl<T> Index<u32> for Pool<T> {
    type Output = T;

    #[inline]
    fn index(&self, number: u32) -> &T {
        &self.items[number as usize]
    }
}

impl<T> IndexMut<u32> for Pool<T> {
    #[inline]
    fn index_mut(&mut self, number: u32) -> &mut T {
        &mut self.items[number as usize]
    }
}
