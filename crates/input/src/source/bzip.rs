//! bzip2, with the streams of a multistream file decoded side by side.
//!
//! A stream starts on a byte with ten known bytes. Those may also occur by chance, so a stretch
//! between two such places counts only if it decodes as whole streams. Whatever does not, or is
//! too large to hold, goes through one streaming decoder, which also finds the errors.

use std::collections::VecDeque;
use std::io::{self, BufRead, Cursor, Read};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use bzip2::{Decompress, Status};

use super::Peeked;

/// Compressed bytes that are searched for streams, for each thread.
const WINDOW: usize = 2 << 20;
/// Decoded bytes after which no more streams are started, for each thread. At twice as many,
/// those under way are given up.
const DECODED: usize = 5 << 20;
/// More threads than this would outrun the parser's one reader.
const MOST_THREADS: usize = 16;

pub struct Bzip2Reader<R> {
    source: Peeked<R>,
    threads: usize,
    ready: VecDeque<Cursor<Vec<u8>>>,
    /// The decoder of the stream that is being read piece by piece.
    current: Option<Decompress>,
}

impl<R: Read> Bzip2Reader<R> {
    pub fn new(source: Peeked<R>, threads: usize) -> Self {
        // The first stream is never waited for whole, so that a first look is quick.
        let current = Some(Decompress::new(false));
        Self { source, threads: threads.min(MOST_THREADS), ready: VecDeque::new(), current }
    }

    /// Decodes as many of the next streams as fit, which may be none.
    fn decode_ahead(&mut self) {
        let window = self.source.peek(WINDOW * self.threads);
        let finder =
            memchr::memmem::find_iter(window, b"1AY&SY").filter_map(|at| at.checked_sub(4));
        let mut cuts = vec![0];
        cuts.extend(finder.filter(|&at| at > 0 && window[at..].starts_with(b"BZh")));
        let (decoded, budget) = (AtomicUsize::new(0), DECODED * self.threads);
        let mut used = 0;
        let work = |(): &mut (), job: usize| {
            Ok(decode(&window[cuts[job]..cuts[job + 1]], &decoded, budget))
        };
        let commit = |(): &mut (), job: usize, bytes: Option<Vec<u8>>| {
            let Some(bytes) = bytes else { return Ok(ControlFlow::Break(())) };
            self.ready.push_back(Cursor::new(bytes));
            used = cuts[job + 1];
            Ok(ControlFlow::Continue(()))
        };
        // Neither closure fails.
        let _ = arbdb_base::ordered(self.threads, 64, cuts.len() - 1, || (), work, commit);
        self.source.consume(used);
    }
}

fn decode(streams: &[u8], decoded: &AtomicUsize, budget: usize) -> Option<Vec<u8>> {
    (decoded.load(Ordering::Relaxed) < budget).then_some(())?;
    let (mut decoder, mut bytes) = (bzip2::bufread::MultiBzDecoder::new(streams), Vec::new());
    loop {
        match decoder.by_ref().take(256 << 10).read_to_end(&mut bytes).ok()? {
            0 => return Some(bytes),
            len if decoded.fetch_add(len, Ordering::Relaxed) > 2 * budget => return None,
            _ => {}
        }
    }
}

impl<R: Read> Read for Bzip2Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            if let Some(ready) = self.ready.front_mut() {
                match ready.read(buffer)? {
                    0 => drop(self.ready.pop_front()),
                    len => return Ok(len),
                }
            } else if let Some(decoder) = &mut self.current {
                let input = self.source.fill_buf()?;
                let (starved, before) =
                    (input.is_empty(), (decoder.total_in(), decoder.total_out()));
                let status = decoder.decompress(input, buffer).map_err(io::Error::other)?;
                self.source.consume((decoder.total_in() - before.0) as usize);
                let len = (decoder.total_out() - before.1) as usize;
                match status {
                    Status::StreamEnd => self.current = None,
                    Status::MemNeeded => return Err(io::ErrorKind::OutOfMemory.into()),
                    _ if starved && len == 0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                    _ => {}
                }
                if len > 0 {
                    return Ok(len);
                }
            } else if !self.source.skip_zeros()? {
                break;
            } else {
                if self.threads > 1 {
                    self.decode_ahead();
                }
                self.current = self.ready.is_empty().then(|| Decompress::new(false));
            }
        }
        Ok(0)
    }
}
