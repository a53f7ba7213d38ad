package dev.fxfs.internal.tools.control;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.host.Daemons;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Mount;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Carries out requests for a host, each connection on a thread of its own. */
public final class ControlServer implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(ControlServer.class);

  /** Further clients wait in the socket's backlog. */
  private static final int MAX_CONNECTIONS = 64;

  /** How long closing waits for replies to be sent, such as the reply to the last unmount. */
  private static final Duration DRAIN_TIMEOUT = Duration.ofSeconds(5);

  private static final Duration ACCEPT_RETRY = Duration.ofMillis(100);

  private final Host host;
  private final User owner;
  private final Path directory;
  private final Semaphore slots = new Semaphore(MAX_CONNECTIONS);

  /**
   * A socket stays after its mount has ended, and serves the next mount that gets the same device
   * number.
   */
  @GuardedBy("this")
  private final Map<Path, ServerSocketChannel> listeners = new HashMap<>();

  private ControlServer(Host host, User owner, Path directory) {
    this.host = host;
    this.owner = owner;
    this.directory = directory;
  }

  /**
   * Listens for this mount and all later ones, in a directory from {@link Sockets#prepare}. Close
   * it after the host.
   */
  public static ControlServer start(Host host, Mount mount, Path directory, User owner) {
    ControlServer server = new ControlServer(host, owner, directory);
    host.mounter().onMount(later -> server.listenFor(later.entry().deviceNumber()));
    server.listenFor(mount.entry().deviceNumber());
    return server;
  }

  /** The same for a host that takes no mounts, and is reached by its device's name. */
  public static ControlServer startUnmounted(Host host, Path directory, User owner) {
    ControlServer server = new ControlServer(host, owner, directory);
    server.listenFor(Sockets.NO_MOUNT);
    return server;
  }

  private synchronized void listenFor(String mountNumber) {
    Path path = directory.resolve(Sockets.name(host.node(), mountNumber));
    if (listeners.containsKey(path)) {
      return;
    }
    try {
      Files.deleteIfExists(path);
      ServerSocketChannel listener = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
      try {
        listener.bind(UnixDomainSocketAddress.of(path));
      } catch (IOException e) {
        listener.close();
        throw e;
      }
      listeners.put(path, listener);
      Daemons.start("fxfs-control", () -> acceptAll(listener, mountNumber));
    } catch (IOException e) {
      throw Messages.cannot("listen on " + path, e);
    }
  }

  private void acceptAll(ServerSocketChannel listener, String mountNumber) {
    while (listener.isOpen()) {
      try {
        SocketChannel channel = listener.accept();
        slots.acquireUninterruptibly();
        Daemons.start("fxfs-control", () -> serveConnection(channel, mountNumber));
      } catch (IOException e) {
        LOG.debug("no connection was accepted", e);
        LockSupport.parkNanos(ACCEPT_RETRY.toNanos());
      }
    }
  }

  private Mount.State stateOf(String mountNumber) {
    if (mountNumber.equals(Sockets.NO_MOUNT) && host.isOpen()) {
      return Mount.State.MOUNTED;
    }
    return host.mounts().live().stream()
        .filter(mount -> mount.entry().deviceNumber().equals(mountNumber))
        .map(Mount::state)
        .min(Comparator.naturalOrder())
        .orElse(Mount.State.ENDED);
  }

  private void serveConnection(SocketChannel channel, String mountNumber) {
    try (channel;
        Wire wire = new Wire(channel, host::isOpen)) {
      boolean allowed = Sockets.peerIs(channel, owner.uid()) || Sockets.peerIs(channel, 0);
      Greeting greeting = allowed ? Greeting.of(stateOf(mountNumber)) : Greeting.REFUSED;
      wire.sendGreeting(greeting);
      if (greeting == Greeting.SERVING) {
        new IncomingCall(wire, host).run();
      }
    } catch (IOException e) {
      LOG.debug("a client went away", e);
    } finally {
      slots.release();
    }
  }

  private synchronized void stopListening() {
    listeners.forEach(
        (path, listener) -> {
          try (listener) {
            Files.deleteIfExists(path);
          } catch (IOException e) {
            LOG.warn(Messages.describe(Messages.cannot("remove " + path, e)));
          }
        });
  }

  @Override
  public void close() {
    stopListening();
    host.mounter().awaitUnmountCalls();
    try {
      if (slots.tryAcquire(MAX_CONNECTIONS, DRAIN_TIMEOUT.toMillis(), TimeUnit.MILLISECONDS)) {
        slots.release(MAX_CONNECTIONS);
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
