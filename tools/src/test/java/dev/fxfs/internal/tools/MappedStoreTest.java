package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Stores to shared mappings that their program has neither synced nor unmapped. Each check has a
 * file of its own, since one that passes may have written its file back.
 */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class MappedStoreTest {
  /**
   * {@code store FILE...} makes sparse files equal to {@code want}, in a process that keeps them
   * mapped. {@code $AS} is put before that process's command.
   */
  private static final String STORE =
      """
      truncate -s 8M want
      for page in 0 3 700 2047; do
        printf stored | dd of=want bs=4096 seek=$page conv=notrunc status=none
      done
      store() {
        read -r < <(exec ${AS-} python3 -c '
      import mmap, os, sys, time
      maps = []
      for name in sys.argv[1:]:
          file = os.open(name, os.O_RDWR | os.O_CREAT, 0o644)
          if os.fstat(file).st_size == 0:
              os.ftruncate(file, 8 << 20)
          maps.append(mmap.mmap(file, 0))
          for page in 0, 3, 700, 2047:
              maps[-1][page * 4096 : page * 4096 + 6] = b"stored"
      print(flush=True)
      time.sleep(120)' "$@")
        storers+=($!)
      }
      trap 'kill ${storers[@]}' EXIT
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  private Path image;

  @BeforeEach
  void format() throws Exception {
    Sandbox.assumeFuse();
    Sandbox.assumeProgram("python3");
    image = box.format("256M", false);
  }

  private void assertStored(Path device, String... files) throws Exception {
    box.fxfs("export", device, "/", box.path("out")).ok();
    for (String file : files) {
      assertThat(box.path("out/" + file)).hasSameBinaryContentAs(box.path("want"));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"defaults", "writeback_cache", "driver=jnr-fuse"})
  void areSeenByCopiersCommandsAndSnapshotsAndSurviveSigterm(String options) throws Exception {
    Sandbox.assumeProgram("rsync");
    ProcessHandle server = box.mount(image, "-o", options);
    String script =
        """
        store mnt/cp; cp mnt/cp cp; cmp want cp
        store mnt/clone; cp mnt/clone mnt/copy; cmp want mnt/copy
        store mnt/tar; tar -C mnt -Scf tar tar 2>said || grep -q 'file changed' said
        tar -xOf tar | cmp want -
        store mnt/rsync; rsync -S mnt/rsync rsync; cmp want rsync
        store mnt/direct; dd if=mnt/direct iflag=direct bs=1M status=none | cmp want -
        store mnt/cat; fxfs cat mnt cat | cmp want -
        truncate -s 8M mnt/diff; fxfs snapshot create mnt before
        store mnt/diff; fxfs snapshot diff mnt before
        store mnt/snapshot; fxfs snapshot create mnt after
        fxfs cat --snapshot after mnt snapshot | cmp want -
        store mnt/signal; kill $1
        while [[ -e /proc/$1/exe ]]; do sleep 0.05; done
        """;
    assertThat(box.sh(STORE + script, server.pid()).ok()).isEqualTo("changed /diff\n");
    assertStored(image, "signal");
  }

  @Test
  void theHolesAroundThemAreStillHoles() throws Exception {
    box.mount(image);
    String script =
        """
        store mnt/f mnt/g
        python3 -c '
        import os
        f, g = (os.open(name, os.O_RDONLY) for name in ("mnt/f", "mnt/g"))
        print(os.lseek(f, 0, os.SEEK_HOLE) // 4096, os.lseek(f, 4 * 4096, os.SEEK_DATA) // 4096)
        print(os.lseek(g, 701 * 4096, os.SEEK_DATA) // 4096)'
        """;
    assertThat(box.sh(STORE + script).ok()).isEqualTo("1 700\n2047\n");
  }

  @Test
  void inANewFileCommitBeforeItsRename() throws Exception {
    ProcessHandle server = box.mount(image);
    String script = "echo old >mnt/f; store mnt/new; mv mnt/new mnt/f; sync mnt; kill -9 $1";
    box.sh(STORE + script, server.pid()).ok();
    Sandbox.awaitEnd(server);
    assertStored(image, "f");
  }

  @ParameterizedTest
  @ValueSource(strings = {"defaults", "writeback_cache"})
  void surviveAKillAfterSyncfs(String options) throws Exception {
    Sandbox.assumeRoot();
    Sandbox.assumeLinux(6, 18, "SYNCFS");
    ProcessHandle server = box.mount(image, "-o", "commit=3600," + options);
    // So many that the kernel's own attempt to write them leaves some out.
    box.sh(STORE + "store mnt/{1..60}; sync -f mnt; kill -9 $1", server.pid()).ok();
    Sandbox.awaitEnd(server);
    assertStored(image);
    box.sh("for i in {1..60}; do cmp want out/$i; done").ok();
  }

  @ParameterizedTest
  @ValueSource(strings = {"kernel", "jnr-fuse"})
  void ofAUserWhomTheServerCannotSeeAreInASnapshot(String driver) throws Exception {
    Sandbox.assumeDriver(driver);
    String script =
        """
        echo user_allow_other >fuse.conf; mount --bind fuse.conf /etc/fuse.conf
        chown 65534 disk.img; install -d -o 65534 mnt
        as 65534 fxfs mount --driver $1 -o allow_other disk.img mnt
        chmod 777 mnt
        AS='setpriv --reuid=1 --regid=1 --clear-groups env PATH=/usr/bin' store mnt/{1..60}
        fxfs snapshot create mnt s
        fxfs export --snapshot s mnt / out
        for i in {1..60}; do cmp want out/$i; done
        """;
    box.shWithUsers(STORE + script, driver).ok();
  }

  @Test
  void reachAReplicaAtOnceAndWhileItIsFollowed() throws Exception {
    try (TikvStandIn tikv = TikvStandIn.start()) {
      ClusterUrl url = tikv.url("mapped");
      Path restored = box.path("restored.img");
      box.mount(image);
      box.start(STORE + "store mnt/once; touch first; sleep 120");
      Sandbox.await("it has stored", () -> Files.exists(box.path("first")));
      box.fxfs("replicate", box.path("mnt"), url).ok();
      box.fxfs("restore", url, restored).ok();
      assertStored(restored, "once");

      // The kernel writes the pages back by itself after 30 s, so they have to arrive before.
      String script =
          """
          fxfs replicate --follow mnt $1 >following & follower=$!
          until [[ -s following ]]; do kill -0 $follower; sleep 0.05; done
          store mnt/followed; SECONDS=0
          until (($(stat -c %b mnt/followed) >= 32)); do ((SECONDS < 25)); sleep 0.1; done
          store mnt/last; kill $follower; wait $follower
          """;
      box.sh(STORE + script + "rm -r out", url).ok();
      box.fxfs("restore", "--force", url, restored).ok();
      assertStored(restored, "followed", "last");
    }
  }
}
