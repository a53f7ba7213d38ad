package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Name;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The names in a volume's directory, sorted. It can continue after a part that cannot be read. */
public final class SortedListing {
  /** A larger directory comes in several sorted runs. */
  private static final int RUN_NAMES = 1 << 18;

  private static final int STEP_NAMES = 256;

  private final Vfs vfs;
  private final long directory;
  private final Consumer<FxfsException> damage;
  private Iterator<Name> run = Collections.emptyIterator();
  private long cookie;
  private boolean ended;

  /** {@code damage} is given each read failure. If it returns, the listing continues. */
  SortedListing(Vfs vfs, long directory, Consumer<FxfsException> damage) {
    this.vfs = vfs;
    this.directory = directory;
    this.damage = damage;
  }

  /** A listing that throws at the first read failure. */
  public SortedListing(Vfs vfs, long directory) {
    this(
        vfs,
        directory,
        failure -> {
          throw failure;
        });
  }

  /** Returns null at the end. */
  public @Nullable Name next() {
    if (!run.hasNext() && !ended) {
      List<Name> names = new ArrayList<>();
      while (!ended && names.size() < RUN_NAMES) {
        step(names);
      }
      Collections.sort(names);
      run = names.iterator();
    }
    return run.hasNext() ? run.next() : null;
  }

  private void step(List<Name> names) {
    try {
      take(STEP_NAMES, names);
    } catch (FxfsException e) {
      damage.accept(e);
      try {
        for (int i = 0; i < STEP_NAMES && !ended; i++) {
          take(1, names);
        }
      } catch (FxfsException reached) {
        skipDamage();
      }
    }
  }

  private void take(int count, List<Name> names) {
    List<DirectoryEntry> entries = vfs.list(directory, cookie, count);
    for (DirectoryEntry entry : entries) {
      names.add(entry.name());
      cookie = entry.cookie();
    }
    ended = entries.isEmpty();
  }

  /** Finds the nearest cookie from which the directory can be read again. */
  private void skipDamage() {
    long bad = cookie;
    long good = -1;
    for (long distance = 1; distance > 0 && cookie + distance > 0 && good < 0; distance *= 2) {
      if (isReadableAfter(cookie + distance)) {
        good = cookie + distance;
      } else {
        bad = cookie + distance;
      }
    }
    while (good - bad > 1) {
      long middle = bad + (good - bad) / 2;
      if (isReadableAfter(middle)) {
        good = middle;
      } else {
        bad = middle;
      }
    }
    ended = good < 0;
    cookie = good;
  }

  private boolean isReadableAfter(long afterCookie) {
    try {
      vfs.list(directory, afterCookie, 1);
      return true;
    } catch (FxfsException e) {
      return false;
    }
  }
}
