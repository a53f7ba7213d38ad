package dev.fxfs.internal.archive;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.SecureDirectoryStream;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFilePermissions;
import java.nio.file.attribute.UserPrincipal;
import java.util.HexFormat;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;

/**
 * A private directory of the host for files that are not yet complete. Its creator holds a lock on
 * a file in it. If that lock is free, the directory was left by a kill or a crash, and creating
 * another one beside it removes it. Thread-safe.
 */
public final class StagingDirectory implements AutoCloseable {
  private static final String PREFIX = ".fxfs-staging-";
  private static final Path LOCK = Path.of("lock");

  /** Another process may take a directory for abandoned in the moment before it is locked. */
  private static final int ATTEMPTS = 5;

  private final Path path;
  private final FileChannel lock;

  private StagingDirectory(Path path, FileChannel lock) {
    this.path = path;
    this.lock = lock;
  }

  public static StagingDirectory createIn(Path parent) throws IOException {
    for (int attempt = 1; ; attempt++) {
      Path path =
          parent.resolve(
              PREFIX + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextLong()));
      Files.createDirectory(
          path, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
      try {
        StagingDirectory made = new StagingDirectory(path, lock(path.resolve(LOCK)));
        made.removeAbandoned();
        return made;
      } catch (IOException e) {
        if (path.toFile().delete() || attempt == ATTEMPTS) {
          throw e;
        }
      }
    }
  }

  private static FileChannel lock(Path file) throws IOException {
    FileChannel channel =
        FileChannel.open(file, StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE);
    try {
      channel.lock();
    } catch (IOException noLocksHere) {
      // Then no other process gets the lock either, and none removes the directory.
    }
    if (Files.notExists(file)) {
      channel.close();
      throw new NoSuchFileException(file.toString());
    }
    return channel;
  }

  /** The directory may hold only files, and the name {@code lock} is taken. */
  public Path path() {
    return path;
  }

  private void removeAbandoned() {
    try (DirectoryStream<Path> siblings =
        Files.newDirectoryStream(path.resolveSibling("."), PREFIX + "[0-9a-f]".repeat(16))) {
      UserPrincipal owner = Files.getOwner(path);
      for (Path sibling : siblings) {
        if (siblings instanceof SecureDirectoryStream<Path> parent
            && !sibling.endsWith(path.getFileName())) {
          removeIfAbandoned(parent, sibling.getFileName(), owner);
        }
      }
    } catch (IOException | DirectoryIteratorException unlistable) {
      // The parent may be writable but not readable.
    }
  }

  /** Follows no symlink, since others may be able to write to the parent. */
  private static void removeIfAbandoned(
      SecureDirectoryStream<Path> parent, Path name, UserPrincipal owner) {
    try (SecureDirectoryStream<Path> files = parent.newDirectoryStream(name, NOFOLLOW_LINKS)) {
      if (!owner.equals(files.getFileAttributeView(PosixFileAttributeView.class).getOwner())) {
        return;
      }
      try (SeekableByteChannel held =
          files.newByteChannel(
              LOCK, Set.of(StandardOpenOption.CREATE, StandardOpenOption.WRITE, NOFOLLOW_LINKS))) {
        if (held instanceof FileChannel channel && channel.tryLock() != null) {
          for (Path file : files) {
            files.deleteFile(file.getFileName());
          }
          parent.deleteDirectory(name);
        }
      }
    } catch (IOException | DirectoryIteratorException | OverlappingFileLockException inUse) {
      // It stays for a later run.
    }
  }

  /** Removes the directory with its files. What cannot be removed is left to the next run. */
  @Override
  public synchronized void close() {
    try {
      // Closed first, since NFS keeps a file that is deleted while it is open.
      lock.close();
      try (DirectoryStream<Path> files = Files.newDirectoryStream(path)) {
        for (Path file : files) {
          Files.deleteIfExists(file);
        }
      }
      Files.delete(path);
    } catch (IOException | DirectoryIteratorException left) {
      // Its lock is free, so the next run removes it.
    }
  }
}
