package dev.fxfs.internal.tools.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.etcd.EtcdCluster;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.s3.client.ObjectStorage;
import dev.fxfs.internal.s3.client.S3Server;
import dev.fxfs.internal.s3.client.S3Storage;
import dev.fxfs.internal.s3.client.S3Url;
import dev.fxfs.internal.tools.Sandbox;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The commands on a real etcd and a real S3 server, from mkfs to destroy. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class ObjectStorageMountTest {
  @RegisterExtension static final S3Server SERVER = S3Server.minio();

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void filesGoToObjectsAndDestroyDeletesThem() throws Exception {
    Sandbox.assumeFuse();
    Sandbox.assumeProgram("python3");
    S3Url storage = SERVER.newUrl();
    ObjectStorage objects = new S3Storage(storage, S3Server.CREDENTIALS);
    box.export(S3Server.ENVIRONMENT);
    try (EtcdCluster cluster = EtcdCluster.start()) {
      ClusterUrl url = cluster.url("files");
      String script =
          """
          fxfs mkfs -q --storage "$2" "$1"
          mkdir a
          fxfs mount "$1" a
          head -c 5000000 /dev/urandom >data
          dd if=data of=a/one bs=1M status=none
          python3 -c 'import os; os.copy_file_range(os.open("a/one", 0), os.open("a/two", 65), 1 << 30)'
          fxfs cat "$1" /two | cmp - data
          fxfs destroy --yes "$1" 2>&1 | grep -o 'it is mounted' || true
          fxfs umount a
          fxfs fsck --data "$1" >/dev/null
          fxfs info "$1" | grep -c "^Storage: *s3://"
          """;
      assertThat(box.sh(script, url, storage).ok()).isEqualTo("it is mounted\n1\n");
      assertThat(
              objects.list("", "").objects().stream()
                  .mapToLong(ObjectStorage.Listed::sizeBytes)
                  .sum())
          .isBetween(5_000_000L, 6_000_000L);

      assertThat(box.sh("fxfs destroy \"$1\" </dev/null 2>&1 || true", url).ok())
          .contains("give --yes");
      assertThat(destroyTyping("y", url)).contains("nothing was deleted");
      assertThat(destroyTyping("files", url)).contains("deleted the shared file system");
      assertThat(objects.list("", "").objects()).isEmpty();

      box.sh("fxfs mkfs -q --size 32M disk.img").ok();
      for (Object copy : List.of(url, storage)) {
        box.sh("fxfs replicate disk.img \"$1\" && fxfs destroy -y \"$1\"", copy).ok();
      }
      assertThat(objects.list("", "").objects()).isEmpty();
      try (KvStore store = cluster.open(url)) {
        assertThat(store.begin().scanKeys(new byte[0], new byte[] {-1}, 1)).isEmpty();
      }
    }
  }

  private String destroyTyping(String answer, ClusterUrl url) throws Exception {
    String script =
        """
        python3 -c 'import os, subprocess, sys
        keyboard, terminal = os.openpty()
        os.write(keyboard, sys.argv[1].encode() + b"\\n")
        subprocess.run(["fxfs", "destroy", sys.argv[2]], stdin=terminal, stderr=sys.stdout)' "$1" "$2"
        """;
    return box.sh(script, answer, url).ok();
  }
}
