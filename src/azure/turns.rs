//! How many calls to `az` run at once, and which waiting call goes next.
//!
//! A live service is mostly waiting. So unless the user has set a number, it grows while the cores
//! have little to do, and shrinks when Azure says that there are too many requests.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::BTreeMap;

use tokio::sync::oneshot;

pub const USUAL_CALLS_AT_ONCE: usize = 8;
/// Each call holds a worker, and this many stay under 1.5 GB together.
const MOST: usize = 16;
/// The number grows only while the calls together use less than this share of the cores.
const BUSY_SHARE: f64 = 0.6;

tokio::task_local! {
    static PRIORITY: u64;
}

/// The calls that `work` makes go before those of a lower priority.
pub async fn with_priority<T>(priority: u64, work: impl Future<Output = T>) -> T {
    PRIORITY.scope(priority, work).await
}

/// A place in the queue: by falling priority, and then in the order of arrival.
type Place = (Reverse<u64>, u64);

pub(super) struct Turns {
    pace: RefCell<Pace>,
    running: Cell<usize>,
    /// Token refreshes can race, so calls run one at a time until the first has ended.
    has_one_ended: Cell<bool>,
    waiting: RefCell<BTreeMap<Place, oneshot::Sender<()>>>,
    arrivals: Cell<u64>,
}

/// The right to make one call, until it is dropped.
pub(super) struct Turn<'a> {
    turns: &'a Turns,
    /// How often the number had been cut when this call began.
    cuts: usize,
}

impl Turns {
    /// `fixed` is the number that the user has set.
    pub fn new(fixed: Option<usize>) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            pace: RefCell::new(Pace::new(fixed, cores)),
            running: Cell::new(0),
            has_one_ended: Cell::new(false),
            waiting: RefCell::default(),
            arrivals: Cell::new(0),
        }
    }

    pub async fn take(&self) -> Turn<'_> {
        let (start, started) = oneshot::channel();
        let priority = PRIORITY.try_with(|priority| *priority).unwrap_or(0);
        self.arrivals.set(self.arrivals.get() + 1);
        self.waiting.borrow_mut().insert((Reverse(priority), self.arrivals.get()), start);
        // Calls that become ready together are all in the queue before one of them is chosen.
        tokio::task::yield_now().await;
        self.start_next();
        // The sender is dropped only after it has sent.
        let _ = started.await;
        Turn { turns: self, cuts: self.pace.borrow().cuts }
    }

    fn start_next(&self) {
        let limit = if self.has_one_ended.get() { self.pace.borrow().limit } else { 1 };
        while self.running.get() < limit
            && let Some((_, start)) = self.waiting.borrow_mut().pop_first()
        {
            if start.send(()).is_ok() {
                self.running.set(self.running.get() + 1);
            }
        }
    }
}

impl Turn<'_> {
    /// `busy` is the share of the call's time in which it used a core, where that is known.
    pub fn note_answer(&self, busy: Option<f64>) {
        if !self.turns.waiting.borrow().is_empty() {
            self.turns.pace.borrow_mut().grow(busy);
        }
    }

    /// Calls that ran side by side are throttled together, and count as one warning.
    pub fn note_throttling(&self) {
        let mut pace = self.turns.pace.borrow_mut();
        if pace.cuts == self.cuts {
            pace.cut();
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.turns.running.set(self.turns.running.get() - 1);
        self.turns.has_one_ended.set(true);
        self.turns.start_next();
    }
}

/// The number of calls that may run at once.
struct Pace {
    limit: usize,
    /// The limit stays between these two.
    least: usize,
    most: usize,
    cores: usize,
    cuts: usize,
}

impl Pace {
    fn new(fixed: Option<usize>, cores: usize) -> Self {
        let (limit, least, most) =
            fixed.map_or((USUAL_CALLS_AT_ONCE, 1, MOST), |fixed| (fixed, fixed, fixed));
        Self { limit, least, most, cores, cuts: 0 }
    }

    fn grow(&mut self, busy: Option<f64>) {
        let most = match busy {
            Some(busy) if busy * (self.limit as f64) < BUSY_SHARE * self.cores as f64 => self.most,
            // This only wins back what throttling took.
            _ => self.most.min(USUAL_CALLS_AT_ONCE),
        };
        let step = if self.cuts == 0 { 2 } else { 1 };
        self.limit = self.limit.max(most.min(self.limit + step));
    }

    /// Halves the limit, and keeps it from growing back to where Azure refused.
    fn cut(&mut self) {
        self.most = (self.limit * 3 / 4).max(self.least);
        self.limit = (self.limit / 2).max(self.least);
        self.cuts += 1;
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    fn limit_after(mut pace: Pace, answers: usize, busy: Option<f64>) -> usize {
        (0..answers).for_each(|_| pace.grow(busy));
        pace.limit
    }

    #[test]
    fn the_limit_grows_only_while_calls_mostly_wait_and_none_is_set() {
        assert_eq!(limit_after(Pace::new(None, 2), 99, Some(0.02)), MOST);
        assert_eq!(limit_after(Pace::new(None, 2), 99, Some(0.25)), USUAL_CALLS_AT_ONCE);
        assert_eq!(limit_after(Pace::new(None, 2), 99, None), USUAL_CALLS_AT_ONCE);
        assert_eq!(limit_after(Pace::new(Some(3), 2), 99, Some(0.0)), 3);
    }

    #[test]
    fn throttling_halves_the_limit_and_it_stays_below_where_that_began() {
        let mut pace = Pace::new(None, 2);
        pace.cut();
        assert_eq!(pace.limit, 4);
        assert_eq!(limit_after(pace, 99, Some(0.0)), 6);
        for (fixed, least) in [(None, 1), (Some(5), 5)] {
            let mut pace = Pace::new(fixed, 2);
            (0..9).for_each(|_| pace.cut());
            assert_eq!(pace.limit, least);
        }
    }

    #[tokio::test]
    async fn the_highest_priority_goes_first() {
        let (turns, order) = (Turns::new(Some(1)), RefCell::new(Vec::new()));
        let call = async |name| {
            let _turn = turns.take().await;
            order.borrow_mut().push(name);
        };
        let calls = [("a", 1), ("b", 5), ("c", 1), ("d", 9)];
        join_all(calls.map(|(name, priority)| with_priority(priority, call(name)))).await;
        assert_eq!(order.into_inner(), ["d", "b", "a", "c"]);
    }
}
