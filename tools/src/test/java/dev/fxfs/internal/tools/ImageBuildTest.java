package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.FileDevice;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.engine.Options;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.Superblocks;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** {@code mkfs} for build systems. */
class ImageBuildTest {
  private static final String TREE =
      """
      mkdir -p a/etc/empty a/usr
      cd a
      seq 400000 >usr/numbers
      head -c 17M /dev/urandom >usr/noise
      for size in 0 1 2048 2049 4096 65536 65537; do head -c $size usr/numbers >etc/f$size; done
      truncate -s 3M usr/sparse
      echo one | dd of=usr/sparse bs=1 seek=70000 conv=notrunc status=none
      echo two | dd of=usr/sparse bs=1 seek=90000 conv=notrunc status=none
      truncate -s 100 etc/zeros
      ln usr/numbers etc/link
      ln -s "$(printf 'long/%.0s' {1..600})" etc/far
      ln -s f1 etc/near
      mkfifo etc/fifo
      setfattr -n user.note -v text etc/f1
      chmod 4711 etc/f4096
      """;

  @RegisterExtension final Sandbox box = new Sandbox();

  @BeforeEach
  void makeTree() throws Exception {
    Sandbox.assumeProgram("setfattr");
    box.sh(TREE).ok();
  }

  @Test
  void aMinimalImageMountsAndTakesWritesOnceItIsGrown() throws Exception {
    Sandbox.assumeFuse();
    Sandbox.assumeProgram("rsync");
    Path image = box.path("min.img");
    Path key = Files.writeString(box.path("key"), "secret");
    box.fxfs(
            "mkfs",
            "--from",
            box.path("a"),
            "--minimal",
            "--compression",
            "zstd:5",
            "--encrypt",
            "--key-file",
            key,
            image)
        .ok();
    assertThat(Files.size(image)).isLessThan(19 << 20);
    box.fxfs("fsck", "--data", image).ok();
    box.mount(image, "--key-file", key);
    assertThat(box.sh("rsync -aHXnci --delete a/ mnt/").ok()).isEmpty();
    assertThat(box.sh("cp a/etc/f65537 mnt/new").err()).contains("No space left");
    box.fxfs("grow", image, "+64M").ok();
    box.sh("cp a/usr/numbers mnt/new; cmp mnt/new mnt/etc/link").ok();
    assertThat(box.fxfs("info", image).ok()).contains("metadata is protected");
    box.umount();
    box.fxfs("fsck", "--data", image).ok();
  }

  @Test
  void theSameTreeGivesTheSameBytesHoweverItComes() throws Exception {
    box.sh(
            """
            cp -a --sparse=never a b
            touch -d 2040-01-01 b/etc b/usr/noise
            [ $EUID != 0 ] || { chown -hR 7:8 b; chmod 4711 b/etc/f4096; }
            (cd b; find . -mindepth 1 | sort -r; echo .) | tar cf b.tar -C b --xattrs --no-recursion -T -
            echo left >b/usr/out.tmp
            export SOURCE_DATE_EPOCH=1600000000
            build() { fxfs mkfs -q --reproducible --all-root --compression zstd "$@"; }
            build --from a a.img
            (umask 077
             export TZ=Asia/Tokyo FXFS_JAVA_OPTS='-Xmx64m -XX:ActiveProcessorCount=5'
             build --from b --exclude '*.tmp' b.img)
            cmp a.img b.img
            # An image with a second name is overwritten in place.
            fxfs import b.img b/etc /more >/dev/null; ln b.img c.img
            build --force --from b.tar b.img
            cmp a.img c.img
            """)
        .ok();
    box.fxfs("fsck", "--data", box.path("a.img")).ok();
    box.fxfs("export", box.path("a.img"), "/", box.path("out")).ok();
    assertThat(box.sh("cmp a/usr/sparse out/usr/sparse; stat -c %Y out/etc/f1").ok())
        .isEqualTo("1600000000\n");
  }

  @Test
  void treesThatDifferOnlyInContentsShareNoIdentity() throws Exception {
    Identity first = reproduce("1.img");
    box.sh(
            "touch -r a/usr/noise old; printf '\\1\\2\\3\\4' | dd of=a/usr/noise conv=notrunc status=none; touch -r old a/usr/noise")
        .ok();
    Identity second = reproduce("2.img");
    assertThat(second.uuid()).isNotEqualTo(first.uuid());
    assertThat(second.salt()).isNotEqualTo(first.salt());
    assertThat(seedOf("2.img")).isNotEqualTo(seedOf("1.img"));
  }

  @Test
  void anOrdinaryImageTakesTheSameOptions() throws Exception {
    String uuid = "00112233-4455-6677-8899-aabbccddeeff";
    box.sh("tar cf a.tar --owner=7 --group=8 -C a .").ok();
    Path image = box.path("plain.img");
    box.fxfs(
            "mkfs",
            "--from",
            box.path("a.tar"),
            "--uuid",
            uuid,
            "--all-root",
            "--exclude",
            "/usr/n*",
            image)
        .ok();
    assertThat(box.fxfs("info", image).ok()).contains(uuid, "metadata is protected");
    assertThat(box.fxfs("ls", image, "/usr").ok()).isEqualTo("sparse\n");
    box.fxfs("export", image, "/", box.path("out.tar")).ok();
    assertThat(box.sh("tar tvf out.tar --numeric-owner | cut -d' ' -f2 | sort -u").ok())
        .isEqualTo("0/0\n");
  }

  @ParameterizedTest
  @CsvSource({
    "--reproducible --encrypt, a key must be random",
    "--minimal --size 1G, exclude each other",
    "--reproducible --size 16M, a larger --size",
    "--uuid 1-2-3-4-5, groups of 8",
    "--compression zstd:23, levels 1 to 22",
    "--compression gzip, is no compression"
  })
  void aRefusalLeavesNothing(String options, String reason) throws Exception {
    List<Object> words =
        new ArrayList<>(List.of("mkfs", "--from", box.path("a"), box.path("x.img")));
    words.addAll(List.of(options.split(" ")));
    Outcome refused = box.fxfs(words.toArray());
    assertThat(refused.status()).isNotZero();
    assertThat(refused.err()).contains(reason);
    assertThat(box.sh("ls -A | grep -c -e img -e fxfs || true").ok()).isEqualTo("0\n");
  }

  @Test
  void withoutAUsableTemporaryDirectoryOnlyZstdIsRefused() throws Exception {
    Outcome outcome =
        box.sh(
            """
            export FXFS_JAVA_OPTS=-Djava.io.tmpdir=$PWD/missing
            fxfs mkfs -q --size 16M --compress x.img
            ! fxfs volume set --compression zstd x.img default
            """);
    assertThat(outcome.status()).as("%s", outcome).isZero();
    assertThat(outcome.err()).contains("cannot load zstd", "missing", "java.io.tmpdir");
    assertThat(identityOf("x.img").mayHoldZstd()).isFalse();
  }

  @Test
  void aTreeWhoseRecordsOutgrowTheHeapIsStillImported() throws Exception {
    Outcome outcome =
        box.sh(
            """
            mkdir many; head -c 20M /dev/urandom | split -b 2K -a 4 - many/
            export FXFS_JAVA_OPTS=-Xmx48m
            fxfs mkfs -q --minimal --from many x.img && exit 1
            fxfs mkfs -q --from many x.img
            fxfs ls x.img | wc -l
            """);
    assertThat(outcome.out()).as("%s", outcome).isEqualTo("10240\n");
    assertThat(outcome.err()).hasLineCount(1).contains("-Xmx", "x.img was not made");
  }

  private Identity reproduce(String name) {
    box.fxfs("mkfs", "--reproducible", "--from", box.path("a"), box.path(name)).ok();
    return identityOf(name);
  }

  private Identity identityOf(String name) {
    try (FileDevice device = FileDevice.open(box.path(name), /* readOnly= */ true)) {
      return new Superblocks(device).read().newest().identity();
    }
  }

  private long seedOf(String name) {
    try (FileDevice device = FileDevice.open(box.path(name), /* readOnly= */ true);
        Engine engine = Engine.open(device, Options.defaults())) {
      return engine.volume(Engine.DEFAULT_VOLUME).record().hashSeed();
    }
  }
}
