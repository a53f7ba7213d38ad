package dev.fxfs.internal.tools.control;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import java.io.IOException;
import java.net.SocketException;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;

/** A client's connection to a host. It carries a greeting, and at most one request. */
final class Connection implements AutoCloseable {
  /** A host greets at once, however busy its engine is, unless it has been stopped. */
  private static final Duration GREETING_TIMEOUT = Duration.ofSeconds(30);

  private final SocketChannel channel;
  private final Sockets.Address address;
  private final Greeting greeting;

  private Connection(SocketChannel channel, Sockets.Address address, Greeting greeting) {
    this.channel = channel;
    this.address = address;
    this.greeting = greeting;
  }

  /** Empty if no one listens any more. */
  static Optional<Connection> open(Sockets.Address address) {
    try {
      SocketChannel channel = SocketChannel.open(UnixDomainSocketAddress.of(address.path()));
      try {
        if (!Sockets.peerIs(channel, address.ownerUid())) {
          throw new FxfsException(
              ErrorCode.ACCESS_DENIED, address.path() + " is not served by the mount's owner");
        }
        return Optional.of(new Connection(channel, address, awaitGreeting(channel, address)));
      } catch (IOException | RuntimeException e) {
        channel.close();
        throw e;
      }
    } catch (SocketException gone) {
      removeIfAbandoned(address);
      return Optional.empty();
    } catch (IOException e) {
      throw Messages.cannot("reach the mount's process " + address.pid(), e);
    }
  }

  private static Greeting awaitGreeting(SocketChannel channel, Sockets.Address address)
      throws IOException {
    channel.configureBlocking(false);
    try (Selector selector = Selector.open()) {
      channel.register(selector, SelectionKey.OP_READ);
      if (selector.select(GREETING_TIMEOUT.toMillis()) == 0) {
        throw new FxfsException(
            ErrorCode.BUSY, "the mount's process " + address.pid() + " does not answer");
      }
    }
    channel.configureBlocking(true);
    ByteBuffer code = ByteBuffer.allocate(1);
    return Greeting.decode(channel.read(code) == 1 ? code.get(0) : -1);
  }

  /** A live process may be between binding its socket and listening on it. */
  private static void removeIfAbandoned(Sockets.Address address) {
    try {
      if (Files.notExists(Path.of("/proc", address.pid()))) {
        Files.deleteIfExists(address.path());
      }
    } catch (IOException e) {
      // An abandoned socket does no harm.
    }
  }

  Greeting greeting() {
    return greeting;
  }

  Sockets.Address address() {
    return address;
  }

  <R> R call(Request<R> request, Client client) {
    try (Wire wire = new Wire(channel, () -> true)) {
      return new OutgoingCall(wire, client).run(request);
    } catch (IOException e) {
      throw new FxfsException(
          ErrorCode.IO, "the mount's process " + address.pid() + " ended before it answered", e);
    }
  }

  @Override
  public void close() {
    try {
      channel.close();
    } catch (IOException e) {
      throw Messages.cannot("close " + address.path(), e);
    }
  }
}
