package dev.fxfs.internal.tools.control;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.host.User;
import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ControlTest {
  /** Another user, who may pass file permissions in order to reach the classes under test. */
  private static final String AS_NOBODY =
      "setpriv --reuid=65534 --regid=65534 --clear-groups"
          + " --inh-caps=+dac_override --ambient-caps=+dac_override ";

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void aMountCarriesOutCommandsByEitherName() throws Exception {
    Path device = box.format("64M", false);
    Path mnt = box.path("mnt");
    box.mount(device);
    box.sh("head -c 1M /dev/urandom >mnt/f; ln -s mnt link; ln disk.img other.img").ok();
    box.fxfs("label", box.path("link"), "live").ok();
    JsonNode info = box.fxfs("info", "--json", box.path("other.img")).json();
    assertThat(info.get("label").asText()).isEqualTo("live");
    assertThat(info.get("dataBytes").asLong()).isEqualTo(1 << 20);
    assertThat(info.get("mountPoints").get(0).asText()).isEqualTo(mnt.toString());
    assertThat(box.fxfs("compact", "--json", mnt).json().get("layersAfter").asInt()).isOne();
    box.fxfs("label", mnt, "x".repeat(300)).refused(1, "at most 255");

    box.fxfs("fsck", device).refused(8, "mounted on " + mnt, "fxfs scrub");
    box.fxfs("fsck", mnt).refused(8, "mount point");
    box.fxfs("dump", "tree", device).refused(1, "mounted", "fxfs scrub");
    box.fxfs("mkfs", "--force", device).refused(1, "mounted");
    box.fxfs("mount", "-f", device, mnt).refused(1, "already mounted");

    Files.move(device, box.path("renamed.img"));
    box.umount();
    assertThat(box.fxfs("label", box.path("renamed.img")).ok()).isEqualTo("live\n");
  }

  @Test
  void anotherUserIsRefused() throws Exception {
    Sandbox.assumeRoot();
    box.mount(box.format("16M", false));
    assertThat(box.sh("stat -c %a \"$FXFS_RUNTIME_DIR/0\"").ok()).isEqualTo("700\n");
    String java = "\"$JAVA_HOME/bin/java\" -XX:-UsePerfData ";
    box.sh(AS_NOBODY + java + "-jar \"$TEST_JAR\" label mnt theirs").refused(1, "only the user");

    String greet = java + "-cp \"$TEST_JAR\" \"$1\" \"$FXFS_RUNTIME_DIR\"/0/*";
    assertThat(box.sh(greet, Caller.class.getName()).ok()).isEqualTo("SERVING\n");
    assertThat(box.sh(AS_NOBODY + greet, Caller.class.getName()).ok()).isEqualTo("REFUSED\n");
    assertThat(box.fxfs("label", box.path("mnt")).ok()).isEqualTo("\n");
  }

  @Test
  void aSocketIsTrustedOnlyIfItsOwnerServesIt() throws Exception {
    box.mount(box.format("16M", false));
    int uid = User.current().uid();
    Path base = Path.of(box.sh("echo \"$FXFS_RUNTIME_DIR\"").ok().strip());
    Sockets.Address real = new Sockets(base).list(uid).get(0);
    Sockets.Address expectingAnother =
        new Sockets.Address(real.path(), uid + 1, "", "", real.pid());
    assertThatThrownBy(() -> Connection.open(expectingAnother)).hasMessageContaining("not served");
  }

  @Test
  void aDirectoryThatOthersCanEnterTakesNoSocket() throws Exception {
    User user = User.current();
    box.sh("mkdir -m 755 $1", user.uid()).ok();
    assertThatThrownBy(() -> new Sockets(box.path("")).prepare(user)).hasMessageContaining("700");
  }

  /** Prints the greeting of the socket that it is given, with none of the client's own checks. */
  static final class Caller {
    public static void main(String[] args) throws IOException {
      try (SocketChannel channel = SocketChannel.open(UnixDomainSocketAddress.of(args[0]))) {
        System.out.println(Greeting.decode(Channels.newInputStream(channel).read()));
      }
    }
  }
}
