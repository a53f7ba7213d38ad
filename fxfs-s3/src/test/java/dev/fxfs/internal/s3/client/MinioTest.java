package dev.fxfs.internal.s3.client;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.S3Proxy.Fault;
import dev.fxfs.internal.s3.device.ObjectDevice;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Also the faults that a proxy adds, which are the same for any server. */
class MinioTest extends S3ServerCases {
  @RegisterExtension static final S3Server SERVER = S3Server.minio();

  private S3Proxy proxy;
  private S3Storage storage;
  private S3Storage impatient;

  @Override
  S3Server server() {
    return SERVER;
  }

  @BeforeEach
  void startProxy() throws IOException {
    proxy = new S3Proxy(SERVER.newUrl());
    storage = connect(proxy.url());
    impatient = connect(proxy.url().withTimeout(Duration.ofMillis(400)));
  }

  @AfterEach
  void stopProxy() {
    if (proxy != null) {
      proxy.close();
    }
  }

  @Test
  void retriesErrorsThrottlingAndBrokenReplies() {
    proxy.next(Fault.THROTTLE, Fault.SERVER_ERROR, Fault.LOSE_REPLY);
    Thread.currentThread().interrupt();
    storage.put("a", ONE);
    assertThat(Thread.interrupted()).isTrue();
    assertThat(storage.traffic().requests()).isEqualTo(4);
    proxy.next(Fault.CUT_REPLY, Fault.THROTTLE);
    assertThat(storage.getRange("a", 0, 4)).isEqualTo(ONE);
  }

  @Test
  void retriesAConnectionThatHangs() {
    proxy.next(Fault.HANG);
    connect(proxy.url().withTimeout(Duration.ofSeconds(8))).put("a", ONE);
    assertThat(storage.get("a", 9).bytes()).isEqualTo(ONE);
  }

  @Test
  @Timeout(30)
  void givesUpAfterTheTimeout() {
    proxy.always(Fault.THROTTLE);
    assertFails(
            ErrorCode.IO,
            () -> connect(proxy.url().withTimeout(Duration.ofSeconds(3))).put("a", ONE))
        .endsWith("HTTP 503 SlowDown");
    proxy.always(Fault.HANG);
    assertFails(ErrorCode.IO, () -> impatient.get("a", 1))
        .startsWith("s3://")
        .endsWith("timed out");
    // More than the sockets' buffers take, so that the write itself blocks.
    assertFails(ErrorCode.IO, () -> impatient.put("a", new byte[32 << 20])).endsWith("timed out");
    proxy.close();
    proxy = null;
    assertThatThrownBy(() -> impatient.delete("a"))
        .matches(e -> ObjectStorage.isUnreachable((FxfsException) e));
  }

  @Test
  void recognizesItsOwnConditionalWriteAfterALostReply() {
    proxy.next(Fault.LOSE_REPLY);
    String first = storage.putIf("head", ONE, null);
    proxy.next(Fault.LOSE_REPLY);
    assertThat(storage.putIf("head", TWO, first)).isEqualTo(storage.get("head", 9).tag());
    proxy.next(Fault.LOSE_REPLY);
    assertThat(storage.putIf("head", ONE, first)).isNull();
  }

  @Test
  void refusesAServerThatIgnoresAHeader() {
    proxy.always(Fault.IGNORE_IF_MATCH);
    assertFails(ErrorCode.UNSUPPORTED, () -> ConditionProbe.check(storage))
        .contains("ignores If-Match");
    proxy.always(Fault.IGNORE_IF_NONE_MATCH);
    try (ObjectDevice device = ObjectDevice.open(storage, ObjectDevice.Access.CREATE)) {
      device.write(0, ByteBuffer.allocate(4096).put(0, ONE));
      assertFails(ErrorCode.UNSUPPORTED, device::publish).contains("ignores If-None-Match");
    }
    assertThat(storage.list("", "").objects())
        .map(ObjectStorage.Listed::key)
        .containsExactly("probe");
    proxy.always(Fault.IGNORE_RANGE);
    assertFails(ErrorCode.UNSUPPORTED, () -> storage.getRange("probe", 2, 2)).contains("range");
  }

  @Test
  void reportsLastingErrorsAtOnce() {
    proxy.next(Fault.FULL, Fault.DENY, Fault.REDIRECT, Fault.NOT_S3, Fault.NOT_S3);
    assertFails(ErrorCode.NO_SPACE, () -> storage.put("a", ONE)).contains("full");
    assertFails(ErrorCode.ACCESS_DENIED, () -> storage.delete("a")).contains("cannot delete a");
    assertFails(ErrorCode.IO, () -> storage.get("a", 1)).contains("add region=eu-west-1");
    assertFails(ErrorCode.IO, () -> storage.list("", "")).contains("check the endpoint");
    assertFails(ErrorCode.UNSUPPORTED, () -> storage.get("a", 1)).contains("check the endpoint");
  }
}
