package dev.fxfs.internal.tools.control;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.command.RollBack;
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

  @TempDir Path directory;

  @Test
  void aRequestOfTheSameVersionArrives() throws IOException {
    assertThat(carry("RollBack", REQUEST)).isEqualTo(REQUEST);
  }

  @Test
  void oneWithAFieldMoreOrLessIsRefused() {
    VolumeChoice volume = REQUEST.volume();
    for (Object body :
        List.of(
            Map.of("volume", volume, "name", "monday"),
            Map.of("volume", Map.of(), "name", "monday", "deleteNewer", true),
            Map.of("volume", volume, "name", "monday", "deleteNewer", true, "dryRun", true))) {
      assertThatThrownBy(() -> carry("RollBack", body)).hasMessageContaining("another version");
    }
  }

  @Test
  void soIsOneOfAnUnknownKind() {
    assertThatThrownBy(() -> carry("RollForward", REQUEST)).hasMessageContaining("another version");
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
