package dev.fxfs.internal.tools.command;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.Sender;
import dev.fxfs.internal.archive.Source;
import dev.fxfs.internal.archive.VolumePath;
import dev.fxfs.internal.archive.VolumeSource;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.function.LongConsumer;

/**
 * Sends a tree to the client, and returns true.
 *
 * @param showsProgress whether to walk the tree beforehand, to learn its size
 */
public record Export(VolumeChoice volume, byte[] path, boolean keepGoing, boolean showsProgress)
    implements FileRequest<Boolean> {
  @Override
  public Class<Boolean> resultType() {
    return Boolean.class;
  }

  @Override
  public boolean writes() {
    return false;
  }

  @Override
  public Boolean runOn(FileAccess files, Consumer<Event> events, Streams client) {
    Problems problems = new Problems(line -> events.accept(new Event.Skipped(line)));
    return files.readOneState(
        vfs -> {
          try (VolumePath top = VolumePath.find(vfs, path, /* follow= */ true);
              Source source = new VolumeSource(vfs, top, problems, keepGoing, files::requireOpen)) {
            LongConsumer progress = progress(showsProgress ? weigh(files, vfs, top) : 0, events);
            new Sender(source, problems, /* offers= */ false, progress)
                .sendTo(client.out(), files::requireOpen);
            return true;
          }
        });
  }

  /** Returns 0 for a damaged tree, whose damage the export itself will name. */
  private static long weigh(FileAccess files, Vfs vfs, VolumePath top) {
    try (Source source =
        new VolumeSource(
            vfs, top, new Problems(line -> {}), /* rescues= */ false, files::requireOpen)) {
      return source.weigh();
    } catch (FxfsException e) {
      return 0;
    }
  }

  private LongConsumer progress(long totalBytes, Consumer<Event> events) {
    long stepBytes = totalBytes == 0 ? 1 << 20 : totalBytes / 100;
    AtomicLong due = new AtomicLong();
    return doneBytes -> {
      if (showsProgress && doneBytes >= due.get()) {
        due.set(doneBytes + stepBytes);
        events.accept(new Event.Progressed(doneBytes, totalBytes));
      }
    };
  }
}
