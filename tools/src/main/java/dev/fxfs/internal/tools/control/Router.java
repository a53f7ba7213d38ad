package dev.fxfs.internal.tools.control;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.command.Unmount;
import dev.fxfs.internal.tools.host.DeviceNode;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.MountPoints;
import dev.fxfs.internal.tools.host.SharedMount;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/** Takes a request to the process that has its device or mount point, or else runs it here. */
public final class Router {
  private final HostFinder hosts;
  private final User user;
  private final Map<String, String> variables;
  private final Consumer<String> notices;

  /** {@code variables} is the environment, for the credentials of a backup in S3. */
  public Router(
      Sockets sockets, User user, Map<String, String> variables, Consumer<String> notices) {
    this.variables = variables;
    this.hosts = new HostFinder(sockets, user, notices);
    this.user = user;
    this.notices = notices;
  }

  /** Runs a request on a device, a mount point or a backup in S3. */
  @CanIgnoreReturnValue
  public <R> R run(Location target, Request<R> request) {
    return run(target, request, event -> {});
  }

  @CanIgnoreReturnValue
  public <R> R run(Location target, Request<R> request, Consumer<Event> events) {
    return run(target, request, new Client(events, Streams.none()));
  }

  @CanIgnoreReturnValue
  public <R> R run(Location target, Request<R> request, Client client) {
    if (!target.inS3()) {
      return run(target.path(), request, client);
    }
    try (Host host = Host.open(target.authorized(variables), !request.writes())) {
      // Nothing that a silent server has caused is reported as damage.
      Consumer<Event> events =
          event -> {
            host.medium().checkHealthy();
            client.send(event);
          };
      try {
        return request.execute(host, new Client(events, client.streams()));
      } finally {
        host.medium().checkHealthy();
      }
    }
  }

  /** Runs a request on a device or a mount point, in whichever process has it. */
  @CanIgnoreReturnValue
  public <R> R run(Path target, Request<R> request) {
    return run(target, request, event -> {});
  }

  /** The same, for a request that sends events. */
  public <R> R run(Path target, Request<R> request, Consumer<Event> events) {
    return run(target, request, new Client(events, Streams.none()));
  }

  /**
   * The same, for a request that may also take or give bytes. The client is called on this thread.
   */
  public <R> R run(Path target, Request<R> request, Client client) {
    Optional<Mounts.Entry> mount = Mounts.find(target);
    mount.ifPresent(SharedMount::requireDevice);
    if (mount.isEmpty() && Files.isDirectory(target)) {
      throw new FxfsException(
          ErrorCode.INVALID,
          target
              + " is a directory, and no Fxfs is mounted on it; name a mount point, or the device");
    }
    Optional<Connection> running =
        mount.isPresent()
            ? Optional.of(hosts.ofMount(mount.get()).orElseThrow(() -> unreachable(mount.get())))
            : hosts.ofDevice(target);
    if (running.isPresent()) {
      try (Connection connection = running.get()) {
        if (mount.isEmpty()) {
          requireTrusted(connection, target);
        }
        int owner = connection.address().ownerUid();
        if (request.holdsCredentials() && owner != user.uid()) {
          throw new FxfsException(
              ErrorCode.ACCESS_DENIED,
              target
                  + " is mounted by user "
                  + Integer.toUnsignedString(owner)
                  + ", whose process would get your S3 credentials; run the command as that user");
        }
        return connection.call(request, client);
      }
    }
    try (Host host = Host.open(target, !request.writes())) {
      return request.execute(host, client);
    }
  }

  /**
   * Any user can name a socket after a device. Root's request may hold a passphrase, and root
   * trusts the reply, so it goes to another user's host only if that user owns the device.
   */
  private void requireTrusted(Connection connection, Path device) {
    int server = connection.address().ownerUid();
    try {
      if (server != user.uid() && !Files.getAttribute(device, "unix:uid").equals(server)) {
        throw new FxfsException(
            ErrorCode.ACCESS_DENIED,
            "user "
                + Integer.toUnsignedString(server)
                + " claims to have mounted "
                + device
                + " but does not own it; name the mount point to send the command there");
      }
    } catch (IOException e) {
      throw Messages.cannot("examine " + device, e);
    }
  }

  /** Has the process that serves a device mount more of it. Returns false if there is none. */
  public boolean tryMountAgain(Path device, Request<Boolean> request) {
    Optional<Connection> running = hosts.ofDevice(device);
    if (running.isEmpty()) {
      return false;
    }
    try (Connection connection = running.get()) {
      requireMounted(connection.address(), device, "end that, and mount with -o replicate=URL");
      int owner = connection.address().ownerUid();
      if (owner != user.uid()) {
        throw new FxfsException(
            ErrorCode.BUSY,
            device
                + " is in use: user "
                + Integer.toUnsignedString(owner)
                + " has mounted it, and alone can mount more of it");
      }
      return connection.call(request, new Client(this::warn, Streams.none()));
    }
  }

  private void warn(Event event) {
    if (event instanceof Event.Warned warned) {
      notices.accept("warning: " + warned.message());
    }
  }

  private static void requireMounted(Sockets.Address host, Path device, String advice) {
    if (host.mountNumber().equals(Sockets.NO_MOUNT)) {
      throw new FxfsException(
          ErrorCode.BUSY,
          device
              + " is in use by 'fxfs replicate --follow', process "
              + host.pid()
              + "; "
              + advice);
    }
  }

  /** Whether a request for the target would go to another process. */
  public boolean isServed(Path target) {
    return Mounts.find(target).isPresent() || hostOf(target).isPresent();
  }

  /** Whether a process takes commands for a mount. */
  public boolean reaches(Mounts.Entry mount) {
    Optional<Connection> running = hosts.ofMount(mount);
    running.ifPresent(Connection::close);
    return running.isPresent();
  }

  /** The address of the host that has a device, if one has. */
  private Optional<Sockets.Address> hostOf(Path device) {
    Optional<Connection> running = hosts.ofDevice(device);
    running.ifPresent(Connection::close);
    return running.map(Connection::address);
  }

  /** Waits for a mount of the device that is closing, and refuses one that is not. */
  public void requireUnmounted(Path device) {
    requireUnmounted(device, "unmount it first");
  }

  /**
   * The same for a command that looks for damage. Its refusal suggests a scrub, which works while
   * mounted.
   */
  public void requireUnmountedToCheck(Path device) {
    requireUnmounted(device, "unmount it first, or use 'fxfs scrub'");
  }

  private void requireUnmounted(Path device, String advice) {
    Optional<Mounts.Entry> named = Mounts.find(device);
    named.ifPresent(SharedMount::requireDevice);
    if (named.isPresent()) {
      throw new FxfsException(
          ErrorCode.BUSY,
          device + " is a mount point, of the device " + named.get().source() + "; " + advice);
    }
    Optional<Sockets.Address> running = hostOf(device);
    if (running.isPresent()) {
      requireMounted(running.get(), device, "end that first");
      String where = mountOf(running.get()).map(mount -> " on " + mount.mountPoint()).orElse("");
      throw new FxfsException(
          ErrorCode.BUSY, device + " is in use: it is mounted" + where + "; " + advice);
    }
  }

  /** Unmounts a mount point or a device's mount, or clears what a killed mount has left. */
  public void unmount(Path target) {
    Mounts.Entry mount =
        Mounts.find(target)
            .or(() -> mountOfDevice(target))
            .or(() -> DeviceNode.of(target).flatMap(MountPoints::killedMountOf))
            .orElseThrow(() -> new FxfsException(ErrorCode.INVALID, target + " is not mounted"));
    Optional<Connection> running = hosts.ofMount(mount);
    if (running.isPresent()) {
      try (Connection connection = running.get()) {
        connection.call(new Unmount(mount.mountPoint()), new Client(this::warn, Streams.none()));
      }
    } else if (MountPoints.isDead(mount)) {
      Mounts.unmount(mount.mountPoint(), true);
      notices.accept("cleared " + mount.mountPoint() + ", whose mount had been killed");
    } else {
      throw unreachable(mount);
    }
  }

  private Optional<Mounts.Entry> mountOfDevice(Path device) {
    Optional<Sockets.Address> running = hostOf(device);
    if (running.isEmpty()) {
      return Optional.empty();
    }
    List<String> mountPoints = run(device, new ListMountPoints());
    if (mountPoints.size() > 1) {
      throw new FxfsException(
          ErrorCode.INVALID,
          device + " has several mounts; name one of " + String.join(", ", mountPoints));
    }
    return running.flatMap(Router::mountOf);
  }

  private static Optional<Mounts.Entry> mountOf(Sockets.Address host) {
    return Mounts.list().stream()
        .filter(mount -> mount.deviceNumber().equals(host.mountNumber()))
        .findFirst();
  }

  private static FxfsException unreachable(Mounts.Entry mount) {
    return MountPoints.isDead(mount)
        ? MountPoints.leftByKilledMount(mount.mountPoint())
        : new FxfsException(
            ErrorCode.IO,
            "cannot find the socket of the mount on "
                + mount.mountPoint()
                + "; umount(8) still works");
  }

  record ListMountPoints() implements Request<List<String>> {
    @Override
    public List<String> run(Host host, Client client) {
      return host.mounts().mountPoints();
    }
  }
}
