package dev.fxfs.internal.nio;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.Scrubbing;
import dev.fxfs.internal.admin.Statistics;
import dev.fxfs.internal.backup.Destination;
import dev.fxfs.internal.backup.Receiver;
import dev.fxfs.internal.backup.StreamReader;
import dev.fxfs.internal.backup.StreamWriter;
import dev.fxfs.internal.backup.TransferListener;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.Severity;
import dev.fxfs.internal.store.engine.Engine;
import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.lang.reflect.RecordComponent;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The work of {@code dev.fxfs.Image} that takes more than a call to {@link Admin}. Thread-safe. */
public final class ImageTasks {
  /** Bounds the heap when everything is damaged. */
  private static final int MAX_DAMAGE_LINES = 10_000;

  private final OpenImage image;

  public ImageTasks(OpenImage image) {
    this.image = image;
  }

  public void grow(long sizeBytes) {
    image.admin().grow(image.device(), sizeBytes);
  }

  /** Leaves out the notices, since an image that is in use looks as if it had crashed. */
  public List<String> check() {
    if (image.engine().isWritable()) {
      image.engine().sync();
    }
    return image.checkable().check(Fsck.Options.defaults().withoutChronicle()).findings().stream()
        .filter(finding -> finding.severity() != Severity.NOTICE)
        .map(Finding::toString)
        .toList();
  }

  public List<String> scrub() {
    List<String> lines = new ArrayList<>();
    Scrubbing.Listener listener =
        new Scrubbing.Listener() {
          @Override
          public void found(Scrubbing.Damage damage) {
            if (!damage.mended() && lines.size() < MAX_DAMAGE_LINES) {
              lines.add((damage.path() == null ? "" : damage.path() + ": ") + damage.message());
            }
          }

          @Override
          public void progressed(long readBytes, long totalBytes) {}
        };
    // Emptying the host's cache takes a system call that Java lacks.
    long unlisted =
        image.admin().scrub(/* dropCache= */ () -> {}, listener).damaged() - lines.size();
    if (unlisted > 0) {
      lines.add(unlisted + " more like these");
    }
    return List.copyOf(lines);
  }

  public void send(String volume, @Nullable String from, String snapshot, OutputStream out)
      throws IOException {
    StreamWriter.send(image.engine(), volume, from, snapshot, out, TransferListener.NONE);
  }

  /** Takes streams until the input ends. */
  public void receive(String volume, InputStream streams) {
    Admin.checkName("volume", volume);
    Destination destination =
        new Destination() {
          @Override
          public Engine engine() {
            return image.engine();
          }

          @Override
          public void growTo(long deviceBytes) {
            image.growth().growTo(deviceBytes);
          }
        };
    InputStream in = new BufferedInputStream(streams);
    StreamReader stream = StreamReader.open(in);
    if (stream == null) {
      throw new FxfsException(ErrorCode.INVALID, "the stream is empty");
    }
    for (; stream != null; stream = StreamReader.open(in)) {
      new Receiver(destination, volume, TransferListener.NONE)
          .receive(stream, /* takeOver= */ false);
      image.noteDurable();
    }
  }

  /** The records that {@code fxfs info --json} prints, with each field under its dotted name. */
  public Map<String, Object> info() {
    Statistics statistics = image.admin().statistics();
    Map<String, Object> figures = new LinkedHashMap<>();
    addFields("", statistics.summary(), figures);
    addFields("written.", statistics.written(), figures);
    addFields("errors.", statistics.errors(), figures);
    addFields("protection.", image.admin().protection(), figures);
    if (statistics.lastScrub() != null) {
      addFields("lastScrub.", statistics.lastScrub(), figures);
    }
    statistics
        .volumes()
        .forEach(volume -> addFields("volumes." + volume.name() + ".", volume, figures));
    return Collections.unmodifiableMap(figures);
  }

  private static void addFields(String prefix, Record fields, Map<String, Object> figures) {
    for (RecordComponent field : fields.getClass().getRecordComponents()) {
      try {
        Object value = field.getAccessor().invoke(fields);
        if (value != null) {
          figures.put(
              prefix + field.getName(),
              value instanceof Integer small ? (Object) small.longValue() : value);
        }
      } catch (ReflectiveOperationException e) {
        throw new LinkageError("the records of info must be public", e);
      }
    }
  }

  /** Limits a directory of one of this image's file systems. */
  public void setProjectQuota(Path directory, long bytes, long inodes) throws IOException {
    FxfsPath path = FxfsPath.of(directory);
    FxfsFileSystem fileSystem = path.getFileSystem();
    if (!fileSystem.image().equals(image)) {
      throw new IllegalArgumentException(directory + " lies in another image");
    }
    fileSystem.change(
        path,
        null,
        walker ->
            image
                .admin()
                .setQuota(
                    fileSystem.address().volume(),
                    Admin.QuotaKind.PROJECT,
                    walker.toDirectory(path).id(),
                    bytes,
                    inodes));
  }

  /** A path that {@link Admin} has escaped for printing, as the file systems here spell it. */
  public static String pathOf(String printable) {
    return NameCodec.decode(Printable.bytesOf(printable));
  }
}
