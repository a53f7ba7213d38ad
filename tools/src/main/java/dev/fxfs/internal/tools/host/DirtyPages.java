package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.BooleanSupplier;

/**
 * Has the kernel write back a mount's dirty pages: stores to shared mappings and, under {@code
 * writeback_cache}, ordinary writes. Thread-safe.
 *
 * <p>No one call does that for FUSE. {@code fsync} waits for a file's pages, but needs the file,
 * and {@code /proc} hides other users and containers. {@code syncfs} reaches every file, but may
 * skip pages and may not wait. So both are used. An invalidation notice would need no file, but it
 * also empties the cache, and libfuse 2 cannot send one.
 *
 * <p>Other programs make these calls, since a process must not touch the mount that it serves.
 */
final class DirtyPages {
  private static final int FILES_PER_PROGRAM = 500;

  /** Programs that never stop dirtying pages must not hold up a snapshot for ever. */
  private static final Duration SYNCFS_LIMIT = Duration.ofSeconds(5);

  private final Mounts.Entry mount;
  private final BooleanSupplier writable;
  private final WritableFiles files;
  private final WriteBacks writeBacks;
  private final CompletableFuture<?> lastRequestServed;

  DirtyPages(
      Mounts.Entry mount,
      MountOptions options,
      BooleanSupplier writable,
      WriteBacks writeBacks,
      CompletableFuture<?> lastRequestServed) {
    this.mount = mount;
    this.files = new WritableFiles(mount.deviceNumber(), options.writebackCache());
    this.writable = writable;
    this.writeBacks = writeBacks;
    this.lastRequestServed = lastRequestServed;
  }

  /** Returns once the pages that were dirty at the call have reached the engine. */
  void writeBackAll() {
    writeBackVisible();
    if (canHaveAny()) {
      reachableMountPoint().ifPresent(this::syncFileSystem);
    }
  }

  /**
   * The same for the processes that this one can see. It touches only files that are in use, so it
   * never makes an unmount fail, and it may run while the kernel waits in a {@code sync}.
   */
  void writeBackVisible() {
    List<String> paths = canHaveAny() ? files.list() : List.of();
    for (int from = 0; from < paths.size(); from += FILES_PER_PROGRAM) {
      List<String> command = new ArrayList<>(List.of("sync", "--"));
      command.addAll(paths.subList(from, Math.min(paths.size(), from + FILES_PER_PROGRAM)));
      run(command);
    }
  }

  private boolean canHaveAny() {
    return writable.getAsBoolean() && !lastRequestServed.isDone();
  }

  /**
   * Repeats syncfs, because the kernel skips a file while it is busy with others, and skips a page
   * that it is already writing.
   */
  private void syncFileSystem(String mountPoint) {
    long deadlineNanos = System.nanoTime() + SYNCFS_LIMIT.toNanos();
    try (WriteBacks.Watch written = writeBacks.watch()) {
      int filesBefore;
      do {
        filesBefore = written.fileCount();
        run(List.of("sync", "-f", mountPoint));
        awaitWriteBacks(mountPoint, deadlineNanos);
      } while (written.fileCount() > filesBefore && System.nanoTime() - deadlineNanos < 0);
    }
  }

  /** A statfs request always reaches the server, and is queued behind the pending write-backs. */
  private void awaitWriteBacks(String mountPoint, long deadlineNanos) {
    boolean done = mount.passesOnSync();
    while (!done && System.nanoTime() - deadlineNanos < 0) {
      done = writeBacks.isIdleDuring(() -> run(List.of("stat", "-f", mountPoint)));
    }
  }

  private Optional<String> reachableMountPoint() {
    return Mounts.list().stream()
        .filter(each -> each.deviceNumber().equals(mount.deviceNumber()))
        .filter(each -> Mounts.find(each.mountPoint()).equals(Optional.of(each)))
        .map(each -> each.mountPoint().toString())
        .findFirst();
  }

  /**
   * The exit status is ignored, since a file may have been closed meanwhile. After a lazy unmount
   * the program may be the mount's last user, and then it ends only after the host has closed.
   */
  private void run(List<String> command) {
    if (lastRequestServed.isDone()) {
      return;
    }
    ProcessBuilder program =
        new ProcessBuilder(command)
            .redirectOutput(ProcessBuilder.Redirect.DISCARD)
            .redirectError(ProcessBuilder.Redirect.DISCARD);
    try {
      CompletableFuture.anyOf(program.start().onExit(), lastRequestServed).join();
    } catch (IOException e) {
      throw Messages.cannot("run " + command.get(0), e);
    }
  }
}
