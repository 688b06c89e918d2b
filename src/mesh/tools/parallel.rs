//! Loops of set-up on all cores, with the results of one.

/// Fewer items are not worth a thread.
const LEAST_SHARE: usize = 200;

pub fn map<T: Sync, U: Send>(items: &[T], function: impl Fn(&T) -> U + Sync) -> Vec<U> {
    map_in_shares(items, LEAST_SHARE, function)
}

/// Each thread takes at least `least` of the items.
pub fn map_in_shares<T: Sync, U: Send>(items: &[T], least: usize, function: impl Fn(&T) -> U + Sync) -> Vec<U> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let mut shares = items.chunks(items.len().div_ceil(threads).max(least).max(1));
    let work = |share: &[T]| share.iter().map(&function).collect::<Vec<U>>();
    std::thread::scope(|scope| {
        let own = shares.next().unwrap_or_default();
        let others: Vec<_> =
            shares.map(|share| (share, std::thread::Builder::new().spawn_scoped(scope, move || work(share)))).collect();
        let mut results = work(own);
        for (share, thread) in others {
            results.extend(match thread {
                Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                Err(_) => work(share),
            });
        }
        results
    })
}
