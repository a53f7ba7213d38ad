package dev.fxfs.internal.archive;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.HostErrors;
import dev.fxfs.internal.fuse.linux.Descriptor;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.XattrName;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Writes a tree into a directory of the host. Files are created in a staging directory there, and
 * are renamed into place in batches, each after one sync. A sync for each file would take many
 * times longer, and with no sync a crash would leave empty files under the final names.
 */
public final class DirectorySink implements TreeSink {
  private static final int BATCH_ENTRIES = 16_384;

  /** Also limits the space that new files take while the files that they replace still exist. */
  private static final long BATCH_BYTES = 256 << 20;

  /** {@code name} is in the staging directory, and null for a directory. */
  private record Staged(TreeEntry entry, @Nullable Name name) {}

  /** The open directories. They are created at the first entry, so a refused source leaves none. */
  private record OpenDestination(
      Descriptor top,
      boolean wasEmpty,
      StagingDirectory directory,
      Descriptor staging,
      HostTreeBuilder builder) {}

  private final Path destination;
  private final Runnable makeDestination;
  private final TargetFiles targetFiles;
  private final Problems problems;
  private final Consumer<String> warnings;
  private final HostAttributes attributes = new HostAttributes();
  private final Deque<Staged> batch = new ArrayDeque<>();

  /** A name in the staging directory for each file that has several. */
  private final Map<TreePath, Name> hardLinkTargets = new HashMap<>();

  private @Nullable OpenDestination opened;
  private @Nullable TreeEntry topEntry;
  private @Nullable Staged current;
  private @Nullable Descriptor file;
  private long batchBytes;
  private long serial;
  private boolean finished;

  public DirectorySink(
      Path destination,
      Runnable makeDestination,
      TargetFiles targetFiles,
      Problems problems,
      Consumer<String> warnings) {
    this.destination = destination;
    this.makeDestination = makeDestination;
    this.targetFiles = targetFiles;
    this.problems = problems;
    this.warnings = warnings;
  }

  private OpenDestination opened() {
    if (opened == null) {
      makeDestination.run();
      try {
        opened = prepare();
      } catch (FxfsException e) {
        throw new FxfsException(ErrorCode.IO, destination + ": " + e.getMessage(), e);
      }
    }
    return opened;
  }

  private OpenDestination prepare() {
    try (Descriptor held = targetFiles.openOutside(destination)) {
      Descriptor top = held.openToRead();
      StagingDirectory directory = null;
      try {
        directory = StagingDirectory.createIn(destination);
        Name name = Name.of(directory.path().getFileName().toString());
        boolean empty = top.nextNames().equals(List.of(name));
        try (Descriptor made = top.child(name)) {
          made.dropXattr(XattrName.DEFAULT_ACL);
          return new OpenDestination(
              top,
              empty,
              directory,
              made.openToRead(),
              new HostTreeBuilder(top, targetFiles, attributes));
        }
      } catch (IOException e) {
        top.close();
        throw HostErrors.failure("cannot write to it", e);
      } catch (FxfsException e) {
        if (directory != null) {
          directory.close();
        }
        top.close();
        throw e;
      }
    }
  }

  @Override
  public boolean add(TreeEntry entry) {
    Descriptor staging = opened().staging();
    if (batch.size() >= BATCH_ENTRIES || batchBytes >= BATCH_BYTES) {
      placeBatch();
    }
    batchBytes += entry.estimatedBytes();
    if (entry.path().depth() == 0) {
      topEntry = entry;
    } else if (entry.inode().isDirectory()) {
      batch.add(new Staged(entry, null));
    } else {
      attempt(entry, () -> stage(entry, staging));
    }
    return file != null;
  }

  private void stage(TreeEntry entry, Descriptor staging) {
    Name name = Name.of(Long.toString(serial++));
    if (entry.hasContents()) {
      current = new Staged(entry, name);
      file = staging.createFile(name);
      return;
    }
    try {
      if (entry.hardLinkTo() != null) {
        Name first = hardLinkTargets.get(entry.hardLinkTo());
        if (first == null) {
          throw new FxfsException(
              ErrorCode.NOT_PERMITTED, "cannot link it to " + entry.hardLinkTo());
        }
        staging.link(first, name);
        batch.add(new Staged(entry, name));
        return;
      } else if (entry.inode().type() == FileType.SYMLINK) {
        staging.symlink(name, entry.target());
      } else {
        staging.create(name, entry.inode().type(), entry.inode().device());
      }
    } catch (FxfsException e) {
      if (!entry.isDevice() || e.code() != ErrorCode.NOT_PERMITTED) {
        throw e;
      }
      attributes.lose(HostAttributes.Loss.DEVICE);
      return;
    }
    try (Descriptor made = staging.child(name)) {
      complete(entry, name, made);
    }
  }

  private void complete(TreeEntry entry, Name name, Descriptor made) {
    // Linked before the owner changes, since the kernel forbids links to another user's file.
    if (entry.isHardLinkTarget()) {
      Name extraName = Name.of(Long.toString(serial++));
      try {
        opened().staging().link(name, extraName);
        hardLinkTargets.put(entry.path(), extraName);
      } catch (FxfsException e) {
        if (Problems.isFatal(e)) {
          throw e;
        }
      }
    }
    try (made) {
      attributes.apply(entry, made);
    }
    batch.add(new Staged(entry, name));
  }

  @Override
  public void open(DataMap map) {
    onFile(
        (staged, open) -> {
          if (map.end() < staged.entry().inode().sizeBytes()) {
            open.resize(staged.entry().inode().sizeBytes());
          }
        });
  }

  @Override
  public void write(long offsetBytes, ByteBuffer data) {
    onFile((staged, open) -> open.write(offsetBytes, data));
  }

  @Override
  public void end() {
    onFile((staged, open) -> complete(staged.entry(), Objects.requireNonNull(staged.name()), open));
    abandon();
  }

  private void onFile(BiConsumer<Staged, Descriptor> work) {
    Staged staged = current;
    Descriptor open = file;
    if (staged != null
        && open != null
        && !attempt(staged.entry(), () -> work.accept(staged, open))) {
      abandon();
    }
  }

  /** The partial file stays in the staging directory, which is emptied at the end. */
  @Override
  public void abandon() {
    Descriptor open = file;
    file = null;
    if (open != null) {
      open.close();
    }
  }

  @CanIgnoreReturnValue
  private boolean attempt(TreeEntry entry, Runnable work) {
    try {
      work.run();
      return true;
    } catch (FxfsException e) {
      if (Problems.isFatal(e)) {
        throw e.in(destination + "/" + entry.path());
      }
      problems.report(destination + "/" + entry.path(), e);
      return false;
    }
  }

  private void placeBatch() {
    OpenDestination open = opened();
    List<Staged> taken = List.copyOf(batch);
    batch.clear();
    batchBytes = 0;
    sync();
    for (Staged staged : taken) {
      Name name = staged.name();
      attempt(
          staged.entry(),
          name == null
              ? () -> open.builder().enter(staged.entry())
              : () -> open.builder().move(open.staging(), name, staged.entry()));
    }
  }

  private void sync() {
    try {
      opened().top().syncFileSystem();
    } catch (FxfsException e) {
      throw e.in(destination.toString());
    }
  }

  @Override
  public void finish(boolean complete) {
    OpenDestination open = opened();
    finished = true;
    placeRemaining(open);
    // A directory that was not empty, such as /tmp, keeps its own owner and mode.
    if (topEntry != null && open.wasEmpty()) {
      attributes.apply(topEntry, open.top());
    }
    sync();
    attributes.warn(warnings);
  }

  private void placeRemaining(OpenDestination open) {
    try {
      abandon();
      placeBatch();
      open.builder().leaveTo(0);
    } finally {
      open.directory().close();
    }
  }

  /** After a failure, the files that are complete still get their names. */
  @Override
  public void close() {
    OpenDestination open = opened;
    if (open != null) {
      try (Descriptor top = open.top();
          Descriptor staging = open.staging();
          HostTreeBuilder builder = open.builder()) {
        if (!finished) {
          placeRemaining(open);
        }
      }
    }
  }
}
