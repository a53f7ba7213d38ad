package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.host.DeviceNode;
import dev.fxfs.internal.tools.host.MountPoints;
import dev.fxfs.internal.tools.host.User;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;

/** Searches the sockets that a user may see for a running host, and connects to it. */
final class HostFinder {
  private static final Duration POLL = Duration.ofMillis(10);

  /** A longer wait is explained to the user. */
  private static final Duration QUIET_WAIT = Duration.ofSeconds(2);

  /** A host notices an unmount well within this time, unless the mount is still in use. */
  private static final Duration DETACHED_LIMIT = Duration.ofSeconds(5);

  private final Sockets sockets;
  private final User user;
  private final Consumer<String> notices;

  HostFinder(Sockets sockets, User user, Consumer<String> notices) {
    this.sockets = sockets;
    this.user = user;
    this.notices = notices;
  }

  /** The host that serves a mount. */
  Optional<Connection> ofMount(Mounts.Entry mount) {
    if (!user.isRoot() && user.uid() != mount.ownerUid()) {
      throw MountPoints.notOwner(mount.mountPoint());
    }
    for (Sockets.Address address : sockets.list(mount.ownerUid())) {
      if (address.mountNumber().equals(mount.deviceNumber())) {
        Optional<Connection> connection = connect(address, mount.mountPoint());
        if (connection.isPresent() && connection.get().greeting() == Greeting.SERVING) {
          return connection;
        }
        // An earlier mount had the same number.
        connection.ifPresent(Connection::close);
      }
    }
    return Optional.empty();
  }

  /** The host that serves a device, after waiting for any that is closing. */
  Optional<Connection> ofDevice(Path device) {
    long start = System.nanoTime();
    boolean explained = false;
    while (true) {
      Set<Greeting> greetings = EnumSet.noneOf(Greeting.class);
      for (Sockets.Address address : addressesOf(device)) {
        Optional<Connection> connection = connect(address, device);
        if (connection.isPresent()) {
          if (connection.get().greeting() == Greeting.SERVING) {
            return connection;
          }
          greetings.add(connection.get().greeting());
          connection.get().close();
        }
      }
      long waitedNanos = System.nanoTime() - start;
      if (greetings.isEmpty()) {
        return Optional.empty();
      } else if (greetings.contains(Greeting.DETACHED)) {
        if (waitedNanos > DETACHED_LIMIT.toNanos()) {
          throw new FxfsException(
              ErrorCode.BUSY,
              device + " is in use: it was unmounted lazily, and a program still has files open");
        }
      } else if (!explained && waitedNanos > QUIET_WAIT.toNanos()) {
        notices.accept("waiting for the last mount of " + device + " to finish writing");
        explained = true;
      }
      LockSupport.parkNanos(POLL.toNanos());
    }
  }

  private List<Sockets.Address> addressesOf(Path device) {
    Optional<DeviceNode> node = DeviceNode.of(device);
    List<Sockets.Address> addresses = new ArrayList<>();
    if (node.isPresent()) {
      for (int uid : visibleOwners()) {
        for (Sockets.Address address : sockets.list(uid)) {
          if (address.deviceKey().equals(node.get().key())) {
            addresses.add(address);
          }
        }
      }
    }
    return addresses;
  }

  private Set<Integer> visibleOwners() {
    Set<Integer> owners = new LinkedHashSet<>(List.of(user.uid()));
    if (user.isRoot()) {
      owners.addAll(sockets.users());
    }
    return owners;
  }

  private static Optional<Connection> connect(Sockets.Address address, Path target) {
    Optional<Connection> connection = Connection.open(address);
    if (connection.isPresent() && connection.get().greeting() == Greeting.REFUSED) {
      connection.get().close();
      throw MountPoints.notOwner(target);
    }
    return connection;
  }
}
