package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.host.DeviceNode;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.nio.channels.SocketChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributes;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.nio.file.attribute.UserPrincipal;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import jdk.net.ExtendedSocketOptions;
import org.jspecify.annotations.Nullable;

/**
 * Where hosts listen: one socket a mount, named {@code DEVICE_MOUNT_PID} after the device's key,
 * the mount's device number and the process. No name is ever shared by two live hosts.
 */
public final class Sockets {
  /** A socket that a host of this user has made. The host may have died since. */
  record Address(Path path, int ownerUid, String deviceKey, String mountNumber, String pid) {}

  /** In place of the mount's number, for a host that serves commands alone. */
  static final String NO_MOUNT = "none";

  private static final Set<PosixFilePermission> PRIVATE =
      PosixFilePermissions.fromString("rwx------");

  private final @Nullable Path base;

  /** With a base, each user's sockets lie below it in place of the system's usual places. */
  public Sockets(@Nullable Path base) {
    this.base = base;
  }

  /** The places in order of preference. They follow from the uid alone, so root finds them too. */
  private List<Path> directories(int uid) {
    String user = Integer.toUnsignedString(uid);
    if (base != null) {
      return List.of(base.resolve(user));
    }
    return List.of(
        uid == 0 ? Path.of("/run/fxfs") : Path.of("/run/user", user, "fxfs"),
        Path.of("/tmp/fxfs-" + user));
  }

  /** Makes this user's private directory if need be, and returns its real path. */
  public Path prepare(User user) {
    IOException failure = new IOException();
    Path tried = Path.of("");
    for (Path directory : directories(user.uid())) {
      try {
        if (!Files.exists(directory, LinkOption.NOFOLLOW_LINKS)) {
          create(directory);
        }
        requirePrivate(directory, user.uid());
        return directory.toRealPath();
      } catch (IOException e) {
        failure = e;
        tried = directory;
      }
    }
    throw Messages.cannot("keep the mount's socket in " + tried, failure);
  }

  private static void create(Path directory) throws IOException {
    try {
      Files.createDirectory(directory, PosixFilePermissions.asFileAttribute(PRIVATE));
    } catch (FileAlreadyExistsException madeByAnotherMount) {
      // Whoever made it, it is checked next.
    }
  }

  private static void requirePrivate(Path directory, int uid) throws IOException {
    PosixFileAttributes attributes =
        Files.readAttributes(directory, PosixFileAttributes.class, LinkOption.NOFOLLOW_LINKS);
    if (!attributes.isDirectory()
        || !Files.getAttribute(directory, "unix:uid", LinkOption.NOFOLLOW_LINKS).equals(uid)
        || !attributes.permissions().equals(PRIVATE)) {
      throw new IOException("it must be a directory of this user, with mode 700");
    }
  }

  static String name(DeviceNode device, String mountNumber) {
    return device.key() + "_" + mountNumber + "_" + ProcessHandle.current().pid();
  }

  /** A user's sockets, as far as this process may see them. */
  List<Address> list(int uid) {
    List<Address> addresses = new ArrayList<>();
    for (Path directory : directories(uid)) {
      try {
        // Under fakeroot every file seems to be root's. The kernel names the peer of a connection.
        requirePrivate(
            directory,
            Files.getAttribute(directory, "unix:uid", LinkOption.NOFOLLOW_LINKS).equals(0)
                ? 0
                : uid);
        try (DirectoryStream<Path> sockets = Files.newDirectoryStream(directory)) {
          for (Path socket : sockets) {
            String[] parts = socket.getFileName().toString().split("_", -1);
            if (parts.length == 3) {
              addresses.add(new Address(socket, uid, parts[0], parts[1], parts[2]));
            }
          }
        }
      } catch (IOException absentOrNotOurs) {
        // No host of that user listens there.
      }
    }
    return addresses;
  }

  /** The users who may have sockets. The mount table would miss a host that is closing. */
  Set<Integer> users() {
    Set<Integer> users = new TreeSet<>();
    if (base != null) {
      addUsers(users, base, "");
    } else {
      addUsers(users, Path.of("/run/user"), "");
      addUsers(users, Path.of("/tmp"), "fxfs-");
    }
    return users;
  }

  private static void addUsers(Set<Integer> users, Path parent, String prefix) {
    String[] names = parent.toFile().list();
    for (String name : names == null ? new String[0] : names) {
      if (name.startsWith(prefix) && name.substring(prefix.length()).matches("[0-9]{1,10}")) {
        users.add((int) Long.parseLong(name.substring(prefix.length())));
      }
    }
  }

  /** Whether the kernel says that this user is at the other end. */
  static boolean peerIs(SocketChannel channel, int uid) throws IOException {
    UserPrincipal user =
        FileSystems.getDefault()
            .getUserPrincipalLookupService()
            .lookupPrincipalByName(Integer.toString(uid));
    return channel.getOption(ExtendedSocketOptions.SO_PEERCRED).user().equals(user);
  }
}
