package dev.fxfs.internal.tools.cli;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.fxfs.internal.tools.Sandbox;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class BlobCommandsTest {
  /** The first 160 bits of the SHA-256 of nothing, and of "abc". */
  private static final String EMPTY = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4";

  private static final String ABC = "ba7816bf8f01cfea414140de5dae2223b00361a3";

  @RegisterExtension final Sandbox box = new Sandbox();
  private Path image;
  private Path abc;
  private Path large;
  private Path out;

  @BeforeEach
  void format() throws Exception {
    image = box.format("32M", false);
    abc = Files.writeString(box.path("abc"), "abc");
    byte[] noise = new byte[(3 << 20) + 17];
    new Random(1).nextBytes(noise);
    large = Files.write(box.path("large"), noise);
    out = box.path("out");
  }

  @Test
  void blobsComeBackExactlyAndEqualOnesAreStoredOnce() throws IOException {
    Path empty = Files.createFile(box.path("empty"));
    List<String> keys =
        box.fxfs("blob", "put", image, large, empty, abc, large).ok().lines().toList();
    String key = keys.get(0);
    assertThat(keys).containsExactly(key, EMPTY, ABC, key);
    assertThat(box.fxfs("blob", "ls", image).ok().lines())
        .containsExactlyInAnyOrder(key + " 3145745", EMPTY + " 0", ABC + " 3");

    assertThat(fetched(key.toUpperCase(Locale.ROOT))).isEqualTo(Files.readAllBytes(large));
    assertThat(fetched(EMPTY)).isEmpty();
    assertThat(fetched(key, "--offset", "65530", "--length", "2M"))
        .isEqualTo(Arrays.copyOfRange(Files.readAllBytes(large), 65530, 65530 + (2 << 20)));
    assertThat(fetched(ABC, "--offset", "1", "--length", "9")).asString().isEqualTo("bc");
    assertThat(fetched(ABC, "--offset", "4")).isEmpty();

    JsonNode volume = box.fxfs("volume", "list", "--json", image).json().at("/volumes/0");
    assertThat(volume.get("blobs").asLong()).isEqualTo(3);
    assertThat(volume.get("usedBytes").asLong()).isGreaterThan(3 << 20);
    assertThat(box.fxfs("info", image).ok()).contains("blobs: 3, of 3.0 MiB");
    box.fxfs("blob", "rm", image, key, "absent", ABC, ABC).refused(1, "no blob", "'absent'");
    assertThat(box.fxfs("blob", "ls", image).ok()).isEqualTo(EMPTY + " 0\n");
    box.fxfs("fsck", "--data", image).ok();
  }

  @Test
  void aFullBucketRefusesAndKeepsTheBlobThatWasToBeReplaced() throws IOException {
    assertThat(box.fxfs("blob", "put", "--key", "abc", image, abc).ok()).isEqualTo(ABC + "\n");
    box.fxfs("volume", "set", "--bucket-limit", "1M", image, "default").ok();
    box.fxfs("blob", "put", "--key", "abc", image, large).refused(1, "bucket");
    assertThat(fetched("abc")).asString().isEqualTo("abc");

    JsonNode report = box.fxfs("blob", "stat", "--json", image).json();
    int bucket = 0xba ^ HexFormat.fromHexDigits(report.get("referenceId").asText(), 0, 2);
    assertThat(report.get("buckets")).hasSize(256);
    assertThat(report.get("buckets").get(bucket))
        .hasToString(
            "{\"bucket\":" + bucket + ",\"blobs\":1,\"usedBytes\":3,\"freeBytes\":1048573}");
    assertThat(box.fxfs("blob", "stat", image).ok())
        .containsPattern("255 empty +0 +0 B +1.0 MiB each");
    assertThat(box.fxfs("blob", "ls", "--json", image, bucket).ok())
        .isEqualTo(
            "{\"blobs\":[{\"key\":\"" + ABC + "\",\"sizeBytes\":3,\"bucket\":" + bucket + "}]}\n");
    assertThat(box.fxfs("blob", "ls", image, bucket ^ 1).ok()).isEmpty();

    box.fxfs("volume", "set", "--bucket-limit", "none", image, "default").ok();
    box.fxfs("blob", "put", "--key", "abc", image, large).ok();
    assertThat(box.fxfs("blob", "stat", image, bucket).ok())
        .containsPattern("1 +3.0 MiB +unlimited");
  }

  @Test
  void aMistypedOperandIsRefusedBeforeAnythingChanges() throws IOException {
    box.fxfs("blob", "put", image, abc, box.path("absent")).refused(1, "absent", "no such file");
    box.fxfs("blob", "put", image, abc, box.path("")).refused(1, "is a directory");
    box.fxfs("blob", "put", image, image).refused(1, "the target itself");
    box.fxfs("blob", "put", "--key", "k", image, abc, large).refused(2, "one FILE");
    box.fxfs("blob", "put", "--key", "", image, abc).refused(2, "--key is empty");
    box.fxfs("blob", "put", "--key-file", "-", image, "-").refused(2, "only once");
    box.fxfs("blob", "put", "--key-file", abc, image, abc).refused(1, "not encrypted");
    box.fxfs("blob", "put", "--snapshot", "s", image, abc).refused(2, "--snapshot");
    box.fxfs("blob", "get", image, ABC, image).refused(1, "the target itself");
    box.fxfs("blob", "get", "--offset", "-1", image, ABC).refused(2, "not a size");
    box.fxfs("blob", "ls", image, "256").refused(2, "0 to 255");
    assertThat(box.fxfs("blob", "ls", "--json", image).json().get("blobs")).isEmpty();
  }

  @Test
  void aFailedGetLeavesTheFileAsItWasAndAGoodOneKeepsItsMode() throws Exception {
    box.fxfs("blob", "put", "--key", "k", image, large).ok();
    box.sh("echo old >out; chmod 600 out").ok();
    box.fxfs("blob", "get", image, "k", out, "--length", "1").ok();
    assertThat(box.sh("stat -c '%a %s' out; echo old >out").ok()).isEqualTo("600 1\n");

    String bytes = Files.readString(image, ISO_8859_1);
    int late = bytes.indexOf(Files.readString(large, ISO_8859_1).substring(3_000_000, 3_000_032));
    try (FileChannel device = FileChannel.open(image, StandardOpenOption.WRITE)) {
      device.write(ByteBuffer.allocate(32), late);
    }
    box.fxfs("blob", "get", image, "k", out).refused(1, "checksum");
    box.fxfs("blob", "get", image, "k", box.path("new")).refused(1, "checksum");
    box.fxfs("blob", "get", image, "absent", out).refused(1, "no blob with the key 'absent'");
    assertThat(box.sh("cat out; ls -A").ok()).isEqualTo("old\nabc\ndisk.img\nlarge\nout\n");
  }

  @Test
  void blobsFollowTheirVolumesKeyAndSnapshots() throws IOException {
    box.fxfs("volume", "create", "--encrypt", "--key-file", abc, image, "safe").ok();
    box.fxfs("blob", "put", "--volume", "safe", image, large).refused(1, "--key-file");
    box.fxfs("blob", "put", "--volume", "safe", "--key-file", abc, image, abc).ok();
    assertThat(box.fxfs("blob", "stat", "--volume", "safe", image).ok()).contains(" 3 B ");
    assertThat(fetched(ABC, "--volume", "safe", "--key-file", abc)).asString().isEqualTo("abc");
    box.fxfs("blob", "get", image, ABC).refused(1, "no blob");

    box.fxfs("blob", "put", image, abc).ok();
    box.fxfs("snapshot", "create", image, "s").ok();
    box.fxfs("blob", "rm", image, ABC).ok();
    assertThat(fetched(ABC, "--snapshot", "s")).asString().isEqualTo("abc");
    assertThat(box.fxfs("blob", "ls", "--snapshot", "s", image).ok()).isEqualTo(ABC + " 3\n");
    assertThat(box.fxfs("blob", "stat", "--snapshot", "s", image).ok()).contains(" 3 B ");
  }

  @Test
  void aMountTakesPipesAndAPrintedKeyOutlivesIt() throws Exception {
    ProcessHandle server = box.mount(image, "-o", "commit=3600");
    String key = box.sh("sha256sum large").ok().substring(0, 40);
    assertThat(box.sh("cat large | fxfs blob put mnt - abc").ok())
        .isEqualTo(key + "\n" + ABC + "\n");
    box.sh("fxfs blob get disk.img $1 | cmp - large", key).ok();
    assertThat(box.sh("printf kept; fxfs blob get mnt $1 /dev/stdout", ABC).ok())
        .isEqualTo("keptabc");
    box.sh("ln -s /dev/full full").ok();
    box.fxfs("blob", "get", image, key, box.path("full")).refused(1, "cannot write", "space");
    box.fxfs("blob", "get", box.path("mnt"), ABC, image).refused(1, "the target itself");
    assertThat(box.fxfs("blob", "ls", box.path("mnt")).ok()).hasLineCount(2);
    box.fxfs("blob", "put", "--key", "last", box.path("mnt"), large).ok();
    Sandbox.kill(server);
    box.clearKilledMount();

    assertThat(fetched("last")).isEqualTo(Files.readAllBytes(large));
    assertThat(fetched(ABC)).asString().isEqualTo("abc");
    box.fxfs("fsck", "--data", image).ok();
  }

  @Test
  void aSignalThatEndsAPipesWriterStoresNoHalfBlob() throws Exception {
    box.mount(image);
    box.fxfs("blob", "put", "--key", "k", image, abc).ok();
    // The command has begun to read once more than a pipe holds has been written.
    box.sh(
            """
            mkfifo pipe; fxfs blob put --key k mnt pipe & exec 3>pipe
            head -c 100K large >&3; sleep 0.2; exec 3>&-; kill -TERM $!; ! wait $!
            """)
        .ok();
    assertThat(fetched("k")).asString().isEqualTo("abc");
  }

  private byte[] fetched(String key, Object... options) throws IOException {
    Stream<Object> words = Stream.of("blob", "get", image, key, out);
    assertThat(box.fxfs(Stream.concat(words, Stream.of(options)).toArray()).ok()).isEmpty();
    return Files.readAllBytes(out);
  }
}
