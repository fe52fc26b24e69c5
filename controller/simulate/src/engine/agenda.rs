//! What happens next. Things that are due at one moment come in a fixed order.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

struct Entry<T> {
    key: f64,
    order: u64,
    item: T,
}

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.total_cmp(&self.key).then(other.order.cmp(&self.order))
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Entry<T> {}

/// Gives back the item with the lowest key, and of equal ones the oldest.
pub struct Agenda<T> {
    entries: BinaryHeap<Entry<T>>,
    added: u64,
}

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self { entries: BinaryHeap::new(), added: 0 }
    }

    pub fn add(&mut self, key: f64, item: T) {
        self.added += 1;
        self.entries.push(Entry { key, order: self.added, item });
    }

    /// The lowest key, or infinity.
    pub fn first(&self) -> f64 {
        self.entries.peek().map_or(f64::INFINITY, |entry| entry.key)
    }

    pub fn take(&mut self) -> Option<T> {
        self.entries.pop().map(|entry| entry.item)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }
}

/// One time for each node, which can be set again. In an [`Agenda`] the old times would pile up.
pub struct Alarms {
    /// A tournament: the nodes are its second half, and each earlier entry the sooner of two.
    tree: Vec<(f64, usize)>,
}

impl Alarms {
    pub fn new(nodes: usize) -> Self {
        Self { tree: vec![(f64::INFINITY, 0); 2 * nodes.next_power_of_two()] }
    }

    pub fn set(&mut self, node: usize, at: f64) {
        let mut index: usize = self.tree.len() / 2 + node;
        self.tree[index] = (at, node);
        while index > 1 {
            let left = self.tree[index & !1];
            let right = self.tree[index | 1];
            index /= 2;
            self.tree[index] = if right.0 < left.0 { right } else { left };
        }
    }

    /// The soonest time, and its node.
    pub fn first(&self) -> (f64, usize) {
        self.tree[1]
    }
}

/// Things that come and go, each known by a number while it is there.
pub struct Pool<T> {
    items: Vec<Option<T>>,
    free: Vec<usize>,
}

impl<T> Pool<T> {
    pub fn new() -> Self {
        Self { items: Vec::new(), free: Vec::new() }
    }

    pub fn add(&mut self, item: T) -> usize {
        let number: usize = self.free.pop().unwrap_or_else(|| {
            self.items.push(None);
            self.items.len() - 1
        });
        self.items[number] = Some(item);
        number
    }

    pub fn remove(&mut self, number: usize) -> T {
        self.free.push(number);
        self.items[number].take().expect("a number is given up only once")
    }

    pub fn len(&self) -> usize {
        self.items.len() - self.free.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.iter().flatten()
    }
}

impl<T> std::ops::Index<usize> for Pool<T> {
    type Output = T;

    fn index(&self, number: usize) -> &T {
        self.items[number].as_ref().expect("a number is not used after it is given up")
    }
}

impl<T> std::ops::IndexMut<usize> for Pool<T> {
    fn index_mut(&mut self, number: usize) -> &mut T {
        self.items[number].as_mut().expect("a number is not used after it is given up")
    }
}
