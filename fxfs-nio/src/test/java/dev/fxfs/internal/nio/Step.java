package dev.fxfs.internal.nio;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.DELETE_ON_CLOSE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.SeekableByteChannel;
import java.nio.file.CopyOption;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.SecureDirectoryStream;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;

/** One random use of {@link Files}, which can be made under any directory of any file system. */
record Step(Kind kind, String first, String second, int bits) {
  enum Kind {
    WRITE,
    MKDIR,
    MKDIRS,
    SYMLINK,
    LINK,
    DELETE,
    MOVE,
    COPY,
    CHANNEL,
    IN_DIRECTORY,
    LIST,
    READ_LINK,
    REAL_PATH,
    SAME_FILE,
    CHMOD,
    TOUCH
  }

  boolean isAtomicMove() {
    return kind == Kind.MOVE ? (bits & 2) != 0 : kind == Kind.IN_DIRECTORY && bits / 4 % 7 == 2;
  }

  /** The result, or the kind of failure, in words that do not depend on the directory. */
  String runIn(Path work) {
    try {
      return String.valueOf(run(work, work.resolve(first), work.resolve(second)))
          .replace(work.getParent().toString(), "TOP");
    } catch (IOException | IllegalArgumentException e) {
      // The JDK throws the plain kind for a symlink that must not be followed.
      Class<?> type = e.getClass() == IOException.class ? FileSystemException.class : e.getClass();
      return "throws " + type.getSimpleName();
    }
  }

  private Object run(Path work, Path a, Path b) throws IOException {
    LinkOption[] links = pick(NOFOLLOW_LINKS).toArray(LinkOption[]::new);
    return switch (kind) {
      case WRITE -> Files.write(a, bytes(new Random(bits)));
      case MKDIR -> Files.createDirectory(a);
      case MKDIRS -> Files.createDirectories(work.resolve(first.replace("../", ""))) != null;
      case SYMLINK -> {
        // Without dot-dot in targets, no path leads further out than the parent of work.
        Path target = work.getFileSystem().getPath(second.replace("../", ""));
        yield Files.createSymbolicLink(a, bits % 3 == 0 ? work.resolve(target) : target);
      }
      case LINK -> Files.createLink(a, b);
      case DELETE -> Files.deleteIfExists(a);
      case MOVE -> Files.move(a, b, pick(REPLACE_EXISTING, ATOMIC_MOVE).toArray(CopyOption[]::new));
      case COPY ->
          Files.copy(
              a,
              b,
              pick(REPLACE_EXISTING, COPY_ATTRIBUTES, NOFOLLOW_LINKS).toArray(CopyOption[]::new));
      case CHANNEL -> useChannel(a);
      case IN_DIRECTORY -> useOpenDirectory(work, b.getFileSystem().getPath(second));
      case LIST -> OnImage.namesIn(a);
      case READ_LINK -> Files.readSymbolicLink(a);
      case REAL_PATH -> a.toRealPath();
      case SAME_FILE -> Files.isSameFile(a, b);
      case CHMOD -> {
        // The owner keeps all that it needs, so that the host refuses nothing.
        String mode = bits % 2 == 0 ? "rwxr---w-" : "rwx-wxr-x";
        Files.setPosixFilePermissions(a, PosixFilePermissions.fromString(mode));
        yield new TreeSet<>(Files.getPosixFilePermissions(a));
      }
      case TOUCH -> {
        Files.getAttribute(a, "size", links);
        Files.setLastModifiedTime(a, FileTime.fromMillis(bits * 1001L));
        yield Files.getLastModifiedTime(a);
      }
    };
  }

  private Object useOpenDirectory(Path work, Path name) throws IOException {
    LinkOption[] links = pick(NOFOLLOW_LINKS).toArray(LinkOption[]::new);
    Path other = work.getFileSystem().getPath(first);
    try (SecureDirectoryStream<Path> top =
        (SecureDirectoryStream<Path>) Files.newDirectoryStream(work)) {
      switch (bits / 4 % 7) {
        case 0 -> top.deleteFile(name);
        case 1 -> top.deleteDirectory(name);
        case 2 -> top.move(name, top, other);
        case 3 -> {
          Set<OpenOption> options = new HashSet<>(List.of(links));
          options.addAll(List.of(WRITE, CREATE));
          try (SeekableByteChannel channel = top.newByteChannel(name, options)) {
            return channel.write(ByteBuffer.wrap(bytes(new Random(bits))));
          }
        }
        case 4 -> {
          BasicFileAttributes file =
              top.getFileAttributeView(name, BasicFileAttributeView.class, links).readAttributes();
          return List.of(file.isDirectory(), file.isSymbolicLink());
        }
        default -> {
          try (SecureDirectoryStream<Path> inner = top.newDirectoryStream(name, links)) {
            Set<Path> entries = new TreeSet<>();
            inner.forEach(entries::add);
            Path above = work.getFileSystem().getPath("..");
            return List.of(
                entries,
                inner
                    .getFileAttributeView(above.resolve(other), BasicFileAttributeView.class)
                    .readAttributes()
                    .isDirectory());
          }
        }
      }
      return true;
    }
  }

  private List<Object> useChannel(Path path) throws IOException {
    List<Object> options = pick(READ, WRITE, CREATE, APPEND, TRUNCATE_EXISTING, CREATE_NEW);
    Random random = new Random(bits);
    // Mostly options that go together.
    if (random.nextInt(4) > 0) {
      options.removeAll(List.of(CREATE_NEW, random.nextBoolean() ? APPEND : READ));
    }
    if (random.nextInt(8) == 0) {
      options.add(random.nextBoolean() ? NOFOLLOW_LINKS : DELETE_ON_CLOSE);
      if (!options.contains(WRITE) && !options.contains(APPEND)) {
        // A reader's CREATE_NEW is to be ignored, but it makes the JDK follow symlinks after all.
        options.remove(CREATE_NEW);
      }
    }
    List<Object> results = new ArrayList<>();
    boolean isDirectory = Files.isDirectory(path);
    try (FileChannel channel = FileChannel.open(path, options.toArray(OpenOption[]::new))) {
      for (int i = 0; i < 12 && !isDirectory; i++) {
        try {
          results.add(use(channel, random));
        } catch (IllegalStateException e) {
          results.add(e.getClass().getSimpleName());
        }
        results.add(channel.position() + " of " + channel.size());
      }
    }
    return results;
  }

  private static Object use(FileChannel channel, Random random) throws IOException {
    ByteBuffer one = ByteBuffer.wrap(bytes(random));
    ByteBuffer two = ByteBuffer.allocateDirect(5000).put(bytes(random), 0, 1).clear();
    int at = random.nextInt(12_000);
    Object result =
        switch (random.nextInt(9)) {
          case 0 -> channel.read(one);
          case 1 -> channel.read(two, at);
          case 2 -> channel.read(new ByteBuffer[] {one, two});
          case 3 -> channel.write(one.asReadOnlyBuffer());
          case 4 -> channel.write(two, at);
          case 5 -> channel.write(new ByteBuffer[] {one, two});
          case 6 -> channel.position(at).isOpen();
          case 7 -> channel.truncate(at).isOpen();
          default -> channel.lock(at, 4000, random.nextBoolean()).isValid();
        };
    return List.of(result, one.flip().hashCode(), two.flip().hashCode());
  }

  /** On both sides of the size at which a file leaves its record. */
  private static byte[] bytes(Random random) {
    byte[] bytes = new byte[1 + random.nextInt(random.nextBoolean() ? 100 : 9000)];
    random.nextBytes(bytes);
    return bytes;
  }

  private List<Object> pick(Object... choices) {
    List<Object> picked = new ArrayList<>();
    for (int i = 0; i < choices.length; i++) {
      if ((bits >> i & 1) != 0) {
        picked.add(choices[i]);
      }
    }
    return picked;
  }
}
