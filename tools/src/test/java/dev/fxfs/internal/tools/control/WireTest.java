package dev.fxfs.internal.tools.control;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.command.Unmount;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.User;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** After an upgrade, a command and the mount that it talks to are of different versions. */
class WireTest {
  private static final RollBack REQUEST = new RollBack(VolumeChoice.DEFAULT, "monday", true);

  private static final String KIND = "control.WireTest$RollBack";

  record RollBack(VolumeChoice volume, String name, boolean deleteNewer)
      implements Request<Boolean> {
    @Override
    public Boolean run(Host host, Client client) {
      return true;
    }
  }

  static final class NoRecord implements Request<Boolean> {
    @Override
    public Boolean run(Host host, Client client) {
      return true;
    }
  }

  @TempDir Path directory;

  @Test
  void aRequestOfTheSameVersionArrives() throws IOException {
    assertThat(carry(KIND, REQUEST)).isEqualTo(REQUEST);
  }

  @Test
  void aRequestWithAFieldMoreOrLessIsRefused() {
    VolumeChoice volume = REQUEST.volume();
    for (Object body :
        List.of(
            Map.of("volume", volume, "name", "monday"),
            Map.of("volume", Map.of(), "name", "monday", "deleteNewer", true),
            Map.of("volume", volume, "name", "monday", "deleteNewer", true, "dryRun", true))) {
      assertThatThrownBy(() -> carry(KIND, body)).hasMessageContaining("another version");
    }
  }

  @Test
  void aRequestOfAnUnknownKindIsRefused() {
    assertThatThrownBy(() -> carry("RollForward", REQUEST)).hasMessageContaining("another version");
  }

  @Test
  void nothingButARequestRecordOfOursIsMade() {
    Map.of(
            "host.User",
            new User(0, 0),
            "Event$Warned",
            new Event.Warned(""),
            "Request",
            Map.of(),
            "control.WireTest$NoRecord",
            Map.of(),
            "java.util.HashMap",
            Map.of(),
            "",
            Map.of())
        .forEach(
            (kind, body) ->
                assertThatThrownBy(() -> carry(kind, body))
                    .hasMessageContaining("another version"));
  }

  @Test
  void anUnmountHasTheFormThatEarlierVersionsUse() throws IOException {
    assertThat(carry("Unmount", Map.of("directory", "file:///mnt")))
        .isEqualTo(new Unmount(Path.of("/mnt")));
  }

  @Test
  void aRefusalIsReadEvenIfTheHostHungUpBeforeTheRequestWasSent() throws IOException {
    UnixDomainSocketAddress address = UnixDomainSocketAddress.of(directory.resolve("socket"));
    try (ServerSocketChannel listener =
            ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(address);
        SocketChannel client = SocketChannel.open(address);
        Wire asking = new Wire(client, () -> true)) {
      try (SocketChannel server = listener.accept();
          Wire answering = new Wire(server, () -> true)) {
        answering.sendJson(Wire.FAILURE, new Wire.Failure(ErrorCode.UNSUPPORTED, "mount it again"));
      }

      OutgoingCall call = new OutgoingCall(asking, new Client(event -> {}, Streams.none()));
      assertThatThrownBy(() -> call.run(REQUEST)).hasMessage("mount it again");
    }
  }

  private Object carry(String kind, Object body) throws IOException {
    UnixDomainSocketAddress address = UnixDomainSocketAddress.of(directory.resolve("socket"));
    try (ServerSocketChannel listener =
            ServerSocketChannel.open(StandardProtocolFamily.UNIX).bind(address);
        SocketChannel client = SocketChannel.open(address);
        SocketChannel server = listener.accept();
        Wire asking = new Wire(client, () -> true);
        Wire answering = new Wire(server, () -> true)) {
      asking.sendJson(kind, body);
      return answering.receiveRecord(answering.receiveHeader(), Request.class);
    } finally {
      Files.delete(address.getPath());
    }
  }
}
