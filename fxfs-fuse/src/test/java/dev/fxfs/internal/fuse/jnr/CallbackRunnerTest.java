package dev.fxfs.internal.fuse.jnr;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Errno;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class CallbackRunnerTest {
  private final CallbackRunner gate = new CallbackRunner();

  @Test
  void noFailureReadsAsSuccess() {
    assertThat(
            gate.run(
                () -> {
                  throw new FxfsException(ErrorCode.NO_SPACE, "full");
                }))
        .isEqualTo(-Errno.ENOSPC);
    assertThat(
            gate.run(
                () -> {
                  throw new IllegalStateException("planted");
                }))
        .isEqualTo(-Errno.EIO);
    assertThat(
            gate.run(
                () -> {
                  throw new StackOverflowError("planted");
                }))
        .isEqualTo(-Errno.EIO);
  }

  @Test
  void noWorkRunsOnceItIsClosed() {
    AtomicInteger calls = new AtomicInteger();
    assertThat(gate.call(calls::incrementAndGet)).isOne();
    gate.close();
    assertThat(gate.call(calls::incrementAndGet)).isEqualTo(-Errno.ENOTCONN);
    assertThat(calls).hasValue(1);
  }
}
