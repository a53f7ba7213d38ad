package dev.fxfs.internal.admin;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.PathFinder;
import dev.fxfs.internal.store.volume.Defragmenter;
import dev.fxfs.internal.store.volume.Volume;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/**
 * One run of {@link Admin#defragment}. It holds no lock between steps, so files may come and go.
 */
public final class Defragmentation {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int ENTRIES_PER_LISTING = 1024;

  /**
   * What was moved, and what was left.
   *
   * @param files those that were looked at, once for each name
   * @param sharedBytes scattered data that stays, since a snapshot or a clone has it too
   * @param unplacedBytes scattered data that stays, since the free space has no run for it
   * @param failed the files that could not be read
   */
  public record Result(
      long files, long movedBytes, long sharedBytes, long unplacedBytes, long failed) {}

  /** Called on the working thread. It may throw to end the run. */
  public interface Listener {
    /** Gives the total so far. */
    void moved(long bytes);

    /** Names a file that is damaged or protected, and says why it was left. */
    void skipped(String message);
  }

  private final Volume volume;
  private final boolean unshare;
  private final Runnable checkCancelled;
  private final Listener listener;
  private Defragmenter.Outcome total = Defragmenter.Outcome.NONE;
  private long files;
  private long failed;

  Defragmentation(Volume volume, boolean unshare, Runnable checkCancelled, Listener listener) {
    this.volume = volume;
    this.unshare = unshare;
    this.checkCancelled = checkCancelled;
    this.listener = listener;
  }

  Result run(long top, boolean isDirectory) {
    Deque<Long> directories = new ArrayDeque<>();
    if (isDirectory) {
      directories.push(top);
    } else {
      defragment(top);
    }
    while (!directories.isEmpty()) {
      long directory = directories.pop();
      List<Directories.Listed> page = volume.directories().list(directory, 0, ENTRIES_PER_LISTING);
      while (!page.isEmpty()) {
        for (Directories.Listed listed : page) {
          if (listed.entry().kind() == ObjectKind.DIRECTORY) {
            directories.push(listed.entry().child());
          } else if (listed.entry().kind() == ObjectKind.FILE) {
            defragment(listed.entry().child());
          }
        }
        page =
            volume
                .directories()
                .list(directory, page.get(page.size() - 1).hash(), ENTRIES_PER_LISTING);
      }
    }
    return new Result(
        files, total.moved() * BLOCK, total.shared() * BLOCK, total.unplaced() * BLOCK, failed);
  }

  private void defragment(long id) {
    files++;
    try {
      if (isProtected(id)) {
        listener.skipped(describe(id) + ": left alone, as it is immutable or append-only");
        return;
      }
      for (long block = 0; block >= 0; ) {
        checkCancelled.run();
        Defragmenter.Step step = volume.defragmenter().step(id, block, unshare);
        total = total.plus(step.outcome());
        block = step.next();
        if (step.outcome().moved() > 0) {
          listener.moved(total.moved() * BLOCK);
        }
      }
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
      failed++;
      listener.skipped(describe(id) + ": " + e.getMessage());
    }
  }

  private boolean isProtected(long id) {
    ObjectRecord record = volume.tree().findObject(id);
    return record != null
        && (record.has(ObjectFlag.IMMUTABLE) || record.has(ObjectFlag.APPEND_ONLY));
  }

  private String describe(long id) {
    return PathFinder.describe(volume.tree(), volume.encryption(), id);
  }
}
