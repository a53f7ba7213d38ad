package dev.fxfs.internal.fuse.jnr;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Linux;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.fuse.linux.ServerOptions;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.AccessTimePolicy;
import dev.fxfs.internal.posix.Vfs;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import ru.serce.jnrfuse.FuseStubFS;
import ru.serce.jnrfuse.LibFuse;

/** A {@link Vfs} that libfuse 2 serves from this process, which must never touch the mount. */
public final class JnrMount {
  private static final Logger LOG = LoggerFactory.getLogger(JnrMount.class);

  /** The most that libfuse 2 takes in one request. */
  private static final int MAX_REQUEST_BYTES = 128 << 10;

  private static final Set<String> FLAGS_OF_LIBFUSE =
      Set.of("ro", "suid", "nosuid", "dev", "nodev", "exec", "noexec");

  /** Exposes the libfuse that jnr-fuse finds and loads. */
  private static final class Loader extends FuseStubFS {
    LibFuse library() {
      return libFuse;
    }
  }

  private final CallbackRunner runner;
  private final WriteBacks writeBacks;
  private final RefusedPages refusedPages;
  private final Path mountPoint;
  private final CompletableFuture<Integer> loop;
  private final Optional<Mounts.Entry> entry;

  private JnrMount(
      CallbackRunner runner,
      Path mountPoint,
      CompletableFuture<Integer> loop,
      WriteBacks writeBacks,
      RefusedPages refusedPages) {
    this.refusedPages = refusedPages;
    this.writeBacks = writeBacks;
    this.runner = runner;
    this.mountPoint = mountPoint;
    this.loop = loop;
    this.entry = Mounts.find(mountPoint);
    refusedPages.mounted(entry, () -> !loop.isDone());
  }

  /** Throws, with the cause in one line, if libfuse 2 cannot be loaded. */
  public static void checkAvailable() {
    library();
  }

  private static LibFuse library() {
    try {
      return new Loader().library();
    } catch (LinkageError e) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "the jnr-fuse driver cannot load libfuse 2 (Debian: apt install libfuse2)",
          e);
    }
  }

  /**
   * Mounts on a real path, and returns once the mount can be used. libfuse changes the process's
   * working directory to the root.
   *
   * @param source what the mount table shows as the device
   * @param genericFlags such as {@code ro} and {@code noatime}; a later one overrides an earlier
   *     one
   */
  public static JnrMount start(
      Vfs vfs,
      String source,
      Path mountPoint,
      boolean allowOther,
      List<String> genericFlags,
      ServerOptions server) {
    if (vfs.cachePolicy().isShared()) {
      throw new FxfsException(
          ErrorCode.UNSUPPORTED,
          "the jnr-fuse driver cannot serve a file system that several machines share;"
              + " use the default driver");
    }
    requireEncodable(source);
    requireEncodable(mountPoint.toString());
    String options = options(vfs, source, allowOther, genericFlags);
    List<String> arguments = List.of("fxfs", "-f", "-o", options, mountPoint.toString());
    CallbackRunner runner = new CallbackRunner();
    WriteBacks writeBacks = new WriteBacks();
    RefusedPages refusedPages = new RefusedPages();
    Operations operations =
        new Operations(library(), vfs, genericFlags, server, runner, writeBacks, refusedPages);
    CompletableFuture<Boolean> mounted = new CompletableFuture<>();
    CompletableFuture<Integer> loop =
        CompletableFuture.supplyAsync(
            () -> operations.serve(arguments, () -> mounted.complete(true)), JnrMount::spawn);
    CompletableFuture.anyOf(mounted, loop).join();
    if (!mounted.isDone()) {
      throw new FxfsException(ErrorCode.IO, "libfuse could not mount on " + mountPoint);
    }
    return new JnrMount(runner, mountPoint, loop, writeBacks, refusedPages);
  }

  private static void spawn(Runnable work) {
    Thread thread = new Thread(work, "fxfs-libfuse");
    thread.setDaemon(true);
    thread.start();
  }

  /** jnr-fuse encodes arguments in the default charset, in which a path could name another file. */
  private static void requireEncodable(String path) {
    Charset locale = Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
    if (!Arrays.equals(path.getBytes(locale), path.getBytes(Charset.defaultCharset()))) {
      throw new FxfsException(
          ErrorCode.INVALID, "the jnr-fuse driver needs a UTF-8 locale for the path " + path);
    }
  }

  private static String options(
      Vfs vfs, String source, boolean allowOther, List<String> genericFlags) {
    List<String> options = new ArrayList<>();
    if (Linux.geteuid() == 0) {
      options.add("suid,dev");
    }
    genericFlags.stream().filter(FLAGS_OF_LIBFUSE::contains).forEach(options::add);
    if (AccessTimePolicy.of(genericFlags) == AccessTimePolicy.NEVER) {
      options.add("noatime");
    }
    if (vfs.isReadOnly()) {
      options.add("ro");
    }
    if (allowOther) {
      options.add("allow_other");
    }
    options.add("default_permissions,nonempty,use_ino,hard_remove,big_writes,attr_timeout=0");
    long entrySeconds = vfs.cachePolicy().timeout().toSeconds();
    // libfuse has one time-out for all missing names, and a new snapshot's must show at once.
    options.add("entry_timeout=" + entrySeconds + ",negative_timeout=0");
    options.add("max_write=" + MAX_REQUEST_BYTES);
    options.add("subtype=fxfs,fsname=" + source.replace("\\", "\\\\").replace(",", "\\,"));
    return String.join(",", options);
  }

  /**
   * Waits until the mount has ended and the last call of the Vfs has returned.
   *
   * @throws FxfsException IO, after the same wait, if the connection broke
   */
  public void awaitEnd() {
    try {
      if (loop.join() != 0) {
        throw new FxfsException(ErrorCode.IO, "libfuse failed while it served " + mountPoint);
      }
    } catch (CompletionException e) {
      throw new FxfsException(ErrorCode.IO, "libfuse failed: " + e.getCause(), e);
    } finally {
      runner.close();
      refusedPages.unmounted();
    }
  }

  public WriteBacks writeBacks() {
    return writeBacks;
  }

  /** Ends a mount that may be in use, so that {@link #awaitEnd} returns. Its users get ENOTCONN. */
  public void abort() {
    try {
      entry.ifPresent(Mounts::detach);
    } catch (FxfsException e) {
      LOG.warn("the mount point stays occupied until 'fxfs umount' clears it: {}", e.getMessage());
    } finally {
      // Only root can cut the connection, so the loop may go on until the process ends.
      loop.complete(0);
    }
  }
}
