package dev.fxfs.internal.s3.client;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.s3.device.ObjectDevice;
import dev.fxfs.internal.s3.device.ObjectDevice.Access;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** What must work on each real server. */
abstract class S3ServerCases {
  static final byte[] ONE = {1, 2, 3, 4};
  static final byte[] TWO = {5, 6};

  abstract S3Server server();

  static S3Storage connect(S3Url url) {
    return new S3Storage(url, S3Server.CREDENTIALS);
  }

  @Test
  void storesReadsAndDeletesObjects() {
    S3Storage storage = connect(server().newUrl());
    assertThat(storage.get("a/b", 9)).isNull();
    assertThat(storage.getRange("a/b", 1, 2)).isNull();
    storage.put("a/b", ONE);
    assertThat(storage.get("a/b", 9).bytes()).isEqualTo(ONE);
    assertThat(storage.get("a/b", 2).bytes()).containsExactly(1, 2);
    assertThat(storage.getRange("a/b", 1, 2)).containsExactly(2, 3);
    assertThat(storage.getRange("a/b", 3, 9)).containsExactly(4);
    assertThat(storage.getRange("a/b", 9, 9)).isEmpty();
    storage.delete("a/b");
    storage.delete("a/b");
    assertThat(storage.get("a/b", 9)).isNull();
    assertThat(storage.traffic().requests()).isEqualTo(11);
    assertThat(storage.traffic().sentBytes()).isEqualTo(ONE.length);
  }

  @Test
  void obeysConditions() {
    S3Storage storage = connect(server().newUrl());
    ConditionProbe.check(storage);
    ConditionProbe.check(storage);
    String first = storage.putIf("head", ONE, null);
    assertThat(storage.putIf("head", TWO, null)).isNull();
    assertThat(storage.get("head", 9).tag()).isEqualTo(first);
    assertThat(storage.putIf("head", TWO, first)).isNotNull();
    assertThat(storage.putIf("head", ONE, first)).isNull();
    assertThat(storage.get("head", 9).bytes()).isEqualTo(TWO);
  }

  @Test
  void oneOfManyRacingWritersWins() {
    S3Storage storage = connect(server().newUrl());
    for (int round = 0; round < 5; round++) {
      String tag = round == 0 ? null : storage.get("head", 9).tag();
      List<CompletableFuture<String>> writers = new ArrayList<>();
      for (int i = 0; i < 6; i++) {
        byte[] bytes = {(byte) round, (byte) i};
        writers.add(
            CompletableFuture.supplyAsync(
                () -> storage.putIf("head", bytes, tag), work -> new Thread(work).start()));
      }
      assertThat(writers.stream().map(CompletableFuture::join).filter(Objects::nonNull)).hasSize(1);
    }
  }

  @Test
  void listsInPagesAndOnlyItsOwnName() throws IOException {
    S3Url url = server().newUrl();
    connect(new S3Url(url.bucket(), url.name() + "x", url.endpoint(), url.region(), url.timeout()))
        .put("p/other", ONE);
    try (S3Proxy proxy = new S3Proxy(url)) {
      S3Storage storage = connect(proxy.url());
      List<String> keys = List.of("p/a", "p/b", "p/b.copy", "p/c", "p/d");
      keys.forEach(key -> storage.put(key, ONE));
      storage.put("q", ONE);
      proxy.always(S3Proxy.Fault.SHORT_PAGES);
      List<ObjectStorage.Listed> listed = new ArrayList<>();
      String after = "";
      do {
        ObjectStorage.ListedPage page = storage.list("p/", after);
        assertThat(page.objects()).hasSizeLessThanOrEqualTo(2);
        listed.addAll(page.objects());
        after = page.next();
      } while (!after.isEmpty());
      assertThat(listed).map(ObjectStorage.Listed::key).isEqualTo(keys);
      assertThat(listed)
          .allMatch(each -> each.sizeBytes() == 4 && each.age().abs().toMinutes() < 2);
      assertThat(storage.list("p/", "p/bz").objects())
          .map(ObjectStorage.Listed::key)
          .containsExactly("p/c", "p/d");
    }
  }

  @Test
  void namesTheUrlAndTheCauseButNoKey() {
    S3Url url = server().newUrl();
    S3Storage wrongSecret = new S3Storage(url, new S3Credentials("fxfstest", "mistyped", null));
    assertFails(ErrorCode.ACCESS_DENIED, () -> wrongSecret.get("a", 1))
        .isEqualTo(url + ": cannot read a: the secret key is wrong");
    S3Storage wrongKey = new S3Storage(url, new S3Credentials("mistyped", "mistyped", null));
    assertFails(ErrorCode.ACCESS_DENIED, () -> wrongKey.list("", ""))
        .endsWith("does not know the access key");
    S3Url missing = new S3Url("missing", "a", url.endpoint(), url.region(), url.timeout());
    assertFails(ErrorCode.IO, () -> connect(missing).get("a", 1)).contains("no bucket 'missing'");
  }

  @Test
  void worksWithAWrongClock() {
    InstantSource late = InstantSource.offset(InstantSource.system(), Duration.ofHours(-30));
    S3Storage storage = new S3Storage(server().newUrl(), S3Server.CREDENTIALS, late);
    storage.put("a", ONE);
    // A busy server may have had the first request repeated several times.
    long requests = storage.traffic().requests();
    assertThat(storage.list("", "").objects().get(0).age().abs()).isLessThan(Duration.ofMinutes(2));
    assertThat(storage.traffic().requests()).as("the skew is remembered").isEqualTo(requests + 1);
  }

  @Test
  void holdsADevice() {
    S3Url url = server().newUrl();
    byte[] data = new byte[20 << 20];
    new SplittableRandom(1).nextBytes(data);
    try (ObjectDevice device = ObjectDevice.open(url, S3Server.CREDENTIALS, Access.CREATE)) {
      device.write(0, ByteBuffer.wrap(data));
      device.publish();
    }
    try (ObjectDevice writer = ObjectDevice.open(url, S3Server.CREDENTIALS, Access.WRITE);
        ObjectDevice loser = ObjectDevice.open(url, S3Server.CREDENTIALS, Access.WRITE)) {
      try (ObjectDevice reader = ObjectDevice.open(url, S3Server.CREDENTIALS, Access.READ)) {
        writer.discard(0, data.length);
        writer.reclaim();
        ByteBuffer read = ByteBuffer.allocate(data.length);
        reader.read(0, read);
        assertThat(Arrays.mismatch(read.array(), data)).isEqualTo(-1);
      }
      writer.reclaim();
      assertThat(connect(url).list("", "").objects())
          .map(ObjectStorage.Listed::key)
          .containsExactly("head", "head.copy", "probe");
      loser.write(0, ByteBuffer.wrap(data, 0, 4096));
      assertFails(ErrorCode.BUSY, loser::publish).contains("another writer");
    }
  }
}
