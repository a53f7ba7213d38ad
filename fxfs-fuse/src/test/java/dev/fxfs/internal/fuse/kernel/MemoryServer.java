package dev.fxfs.internal.fuse.kernel;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.fuse.linux.Linux;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.MemoryBackend;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.time.Clock;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Serves a {@link MemoryBackend} on the directory given, with the generic mount options that follow
 * it. It prints "mounted", answers each command on its input with one line, and prints "ended".
 */
public final class MemoryServer {
  /** Holds what the mount table and the options of fusermount3 must escape. */
  static final String SOURCE = "in memory, a\\b";

  private final MemoryBackend backend = new MemoryBackend();
  private final AtomicInteger syncs = new AtomicInteger();
  private final Semaphore heldSyncs = new Semaphore(0);
  private final Path mountPoint;
  private final KernelMount mount;
  private volatile long newestInode;

  private MemoryServer(Path mountPoint, List<String> flags) {
    this.mountPoint = mountPoint;
    backend.onSync(syncs::incrementAndGet);
    Vfs vfs = new Vfs(backend, Clock.systemUTC());
    int uid = Linux.geteuid();
    vfs.setAttributes(Vfs.ROOT, AttributeChange.NONE.withUid(uid));
    mount = KernelMount.start(vfs, new MountRequest(SOURCE, mountPoint, false, uid == 0, flags));
  }

  public static void main(String[] args) {
    MemoryServer server =
        new MemoryServer(Path.of(args[0]), Arrays.asList(args).subList(1, args.length));
    System.out.println("mounted");
    Thread commands = new Thread(server::runCommands);
    commands.setDaemon(true);
    commands.start();
    server.mount.awaitEnd();
    System.out.println("ended");
  }

  private void runCommands() {
    new BufferedReader(new InputStreamReader(System.in, UTF_8)).lines().forEach(this::runCommands);
    mount.abort();
  }

  private void runCommands(String command) {
    switch (command) {
      case "hold-syncs" -> backend.onSync(this::holdSync);
      case "release-syncs" -> heldSyncs.release(WorkerPool.MAX_WORKERS);
      case "fail-syncs" -> backend.onSync(MemoryServer::fail);
      case "fail-changes" -> backend.onChange(MemoryServer::fail);
      case "hold-changes" -> {
        newestInode = Collections.max(backend.inodes().keySet());
        backend.onChange(this::holdSync);
      }
      case "invalidate-file" -> inBackground(() -> mount.invalidateContents(newestInode));
      case "invalidate-name" -> inBackground(() -> mount.invalidate(Vfs.ROOT, Name.of("f")));
      case "abort" -> mount.abort();
      case "unmount" -> Mounts.unmount(mountPoint, /* lazy= */ false);
      default -> {
        System.out.println(count(command));
        return;
      }
    }
    System.out.println(0);
  }

  private int count(String what) {
    return switch (what) {
      case "syncs" -> syncs.get();
      case "inodes" -> backend.inodes().size();
      case "references" -> backend.references().size();
      default -> throw new IllegalArgumentException(what);
    };
  }

  private static void inBackground(Runnable work) {
    Thread thread = new Thread(work, "notification");
    thread.setDaemon(true);
    thread.start();
  }

  private void holdSync() {
    syncs.incrementAndGet();
    heldSyncs.acquireUninterruptibly();
  }

  private static void fail() {
    throw new IllegalStateException("injected");
  }
}
