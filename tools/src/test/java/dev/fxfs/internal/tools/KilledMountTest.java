package dev.fxfs.internal.tools;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A mount is killed, and then the data of the first of its twenty files is damaged. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class KilledMountTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  private Path image;
  private ProcessHandle server;

  @BeforeEach
  void writeTwentyFiles() throws Exception {
    image = box.format("64M", false);
    server = box.mount(image, "-o", "commit=3600");
    box.sh("for i in $(seq 20); do seq -f file$i.%g 2000 >mnt/$i; done").ok();
  }

  @Test
  void afterAnFsyncThatCostsOneBlock() throws Exception {
    box.sh("sync mnt/20").ok();
    killAndDamage();

    Outcome check = box.fxfs("fsck", "--data", image);
    assertThat(check.status()).isEqualTo(4);
    assertThat(check.out()).contains("[bad-data] /1:").doesNotContain("dropped");
    box.mount(image);
    box.sh("for i in $(seq 2 20); do seq -f file$i.%g 2000 | cmp - mnt/$i || exit; done").ok();
    assertThat(box.sh("cat mnt/1").err()).contains("Input/output error");
  }

  @Test
  void beforeAnyFlushTheLogInfoAndFsckTellWhatIsDropped() throws Exception {
    box.sh("printf QZJX%s KVW >mnt/last; until grep -q QZJXKVW disk.img; do sleep 0.01; done").ok();
    killAndDamage();

    assertThat(box.fxfs("fsck", image).ok()).contains("notice [dropped-transactions]");
    box.mount(image);
    assertThat(Files.readString(box.log())).contains("replay drops the last");
    box.umount();
    assertThat(box.fxfs("info", "--json", image).json().at("/errors/droppedTransactions").asLong())
        .isGreaterThan(1);
    assertThat(box.fxfs("info", image).ok()).contains("Dropped");
  }

  private void killAndDamage() throws Exception {
    Sandbox.kill(server);
    box.clearKilledMount();
    int at = new String(Files.readAllBytes(image), ISO_8859_1).indexOf("file1.1\n");
    try (FileChannel file = FileChannel.open(image, StandardOpenOption.WRITE)) {
      file.write(ByteBuffer.wrap(new byte[] {'g'}), at);
    }
  }
}
