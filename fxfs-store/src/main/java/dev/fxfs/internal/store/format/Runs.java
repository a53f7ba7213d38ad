package dev.fxfs.internal.store.format;

import java.util.ArrayList;
import java.util.List;

/** Arithmetic on lists of {@link Run}s, shared by file extents and reference counts. */
public final class Runs {
  private Runs() {}

  /** The parts of {@code runs} that lie between the blocks {@code from} and {@code to}. */
  public static <R extends Run<R>> List<R> within(List<R> runs, long from, long to) {
    List<R> result = new ArrayList<>();
    for (R run : runs) {
      if (run.start() >= to) {
        break;
      }
      if (run.end() > from) {
        result.add(run.slice(Math.max(from, run.start()), Math.min(to, run.end())));
      }
    }
    return result;
  }

  /** Adds {@code run} at the end, joined to the last one where they fit together. */
  public static <R extends Run<R>> void append(List<R> runs, R run) {
    int last = runs.size() - 1;
    R joined = last >= 0 && runs.get(last).end() == run.start() ? runs.get(last).join(run) : null;
    if (joined == null) {
      runs.add(run);
    } else {
      runs.set(last, joined);
    }
  }

  public static long blockCount(List<? extends Run<?>> runs) {
    long count = 0;
    for (Run<?> run : runs) {
      count += run.end() - run.start();
    }
    return count;
  }

  /** Lays {@code newer} over {@code older}, whose runs are cut or split where they are covered. */
  static <R extends Run<R>> List<R> overlay(List<R> newer, List<R> older, boolean keepEmpty) {
    List<R> result = new ArrayList<>(older.size() + 2 * newer.size());
    int next = 0;
    long done = 0;
    for (int i = 0; i <= newer.size(); i++) {
      long gapEnd = i < newer.size() ? newer.get(i).start() : Long.MAX_VALUE;
      while (next < older.size() && older.get(next).start() < gapEnd) {
        R old = older.get(next);
        long from = Math.max(done, old.start());
        long to = Math.min(gapEnd, old.end());
        if (from < to) {
          append(result, old.slice(from, to));
        }
        if (old.end() > gapEnd) {
          break;
        }
        next++;
      }
      if (i < newer.size()) {
        R run = newer.get(i);
        if (keepEmpty || !run.isEmpty()) {
          append(result, run);
        }
        done = run.end();
      }
    }
    return result;
  }
}
