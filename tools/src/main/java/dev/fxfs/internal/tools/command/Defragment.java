package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.node.Directories;
import dev.fxfs.internal.store.node.PathFinder;
import dev.fxfs.internal.store.volume.Defragmenter;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.Consumer;

/**
 * Puts the data of a file, or of all files below a directory, into long runs.
 *
 * @param path from the volume's root, through directories alone
 */
public record Defragment(VolumeChoice volume, String path, boolean unshare)
    implements Request<Defragment.Result> {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final int ENTRIES_PER_LISTING = 1024;

  /**
   * What the walk has done, and what it has left.
   *
   * @param files those that were looked at, once for each name
   * @param sharedBytes scattered data that stays, since a snapshot or a clone has it too
   * @param unplacedBytes scattered data that stays, since the free space has no run for it
   * @param failed the files that could not be read
   */
  public record Result(
      long files, long movedBytes, long sharedBytes, long unplacedBytes, long failed) {}

  @Override
  public Class<Result> resultType() {
    return Result.class;
  }

  @Override
  public boolean writes() {
    return true;
  }

  @Override
  public Result run(Host host, Consumer<Event> events) {
    return host.withVolume(
        volume,
        open -> {
          Walk walk = new Walk(host, open.volume(), events);
          try {
            return VolumePaths.at(
                open.vfs(), path, inode -> walk.run(inode.id(), inode.isDirectory(), unshare));
          } finally {
            open.vfs().sync();
          }
        });
  }

  /** It holds nothing between steps, so files may come and go meanwhile. */
  private static final class Walk {
    private final Host host;
    private final Volume volume;
    private final Consumer<Event> events;
    private Defragmenter.Outcome total = Defragmenter.Outcome.NONE;
    private long files;
    private long failed;

    Walk(Host host, Volume volume, Consumer<Event> events) {
      this.host = host;
      this.volume = volume;
      this.events = events;
    }

    Result run(long top, boolean isDirectory, boolean unshare) {
      Deque<Long> directories = new ArrayDeque<>();
      if (isDirectory) {
        directories.push(top);
      } else {
        defragment(top, unshare);
      }
      while (!directories.isEmpty()) {
        long directory = directories.pop();
        List<Directories.Listed> page =
            volume.directories().list(directory, 0, ENTRIES_PER_LISTING);
        while (!page.isEmpty()) {
          for (Directories.Listed listed : page) {
            if (listed.entry().kind() == ObjectKind.DIRECTORY) {
              directories.push(listed.entry().child());
            } else if (listed.entry().kind() == ObjectKind.FILE) {
              defragment(listed.entry().child(), unshare);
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

    private void defragment(long id, boolean unshare) {
      files++;
      try {
        for (long block = 0; block >= 0; ) {
          host.requireOpen();
          Defragmenter.Step step = volume.defragmenter().step(id, block, unshare);
          total = total.plus(step.outcome());
          block = step.next();
          if (step.outcome().moved() > 0) {
            // This also ends the work if the command has been interrupted.
            events.accept(new Event.Progressed(total.moved() * BLOCK, 0));
          }
        }
      } catch (FxfsException e) {
        if (e.code() != ErrorCode.CORRUPT) {
          throw e;
        }
        failed++;
        events.accept(
            new Event.Warned(
                PathFinder.describe(volume.tree(), volume.secrecy(), id) + ": " + e.getMessage()));
      }
    }
  }
}
