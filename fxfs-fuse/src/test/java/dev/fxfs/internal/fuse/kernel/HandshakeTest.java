package dev.fxfs.internal.fuse.kernel;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.backend.CachePolicy;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

class HandshakeTest {
  private static ByteBuffer init(int opcode, Object... arguments) {
    ByteBuffer out = ByteBuffer.allocate(4096);
    Handshake.answer(
        new FuseRequest(FakeKernel.view(FakeKernel.request(opcode, 0, arguments))),
        new FuseReply(out),
        CachePolicy.EXCLUSIVE,
        false);
    return out;
  }

  @Test
  void asksForLargeRequestsAndLeavesTheKernelItsDuties() {
    ByteBuffer reply = init(26, 7, 99, 1 << 17, -1);
    assertThat(reply.limit()).isEqualTo(16 + 64);
    assertThat(reply.getInt(20)).isEqualTo(39);
    assertThat(reply.getInt(36)).as("max_write").isEqualTo(1 << 20);
    assertThat(reply.getShort(44)).as("max_pages").isEqualTo((short) 256);
    int readdirplusAndMaxPages = 1 << 13 | 1 << 22;
    int locksTruncate = 1 << 1 | 1 << 10 | 1 << 3;
    int asyncDirectWriteBack = 1 << 15 | 1 << 16;
    int flags = reply.getInt(28);
    assertThat(flags & readdirplusAndMaxPages).isEqualTo(readdirplusAndMaxPages);
    assertThat(flags & (locksTruncate | asyncDirectWriteBack)).isZero();
  }

  @Test
  void takesNoMoreThanAnOlderKernelOffers() {
    ByteBuffer reply = init(26, 7, 31, 1 << 17, 1);
    assertThat(reply.getInt(20)).isEqualTo(31);
    assertThat(reply.getInt(28)).isOne();
  }

  @Test
  void refusesWhatItCannotServe() {
    assertFails(ErrorCode.UNSUPPORTED, () -> init(26, 7, 30, 0, 0)).contains("Linux 5.2");
    assertFails(ErrorCode.UNSUPPORTED, () -> init(26, 8, 40, 0, 0));
    assertFails(ErrorCode.INVALID, () -> init(26, 7, 38));
    assertFails(ErrorCode.INVALID, () -> init(1, 7, 38, 0, 0));
  }
}
