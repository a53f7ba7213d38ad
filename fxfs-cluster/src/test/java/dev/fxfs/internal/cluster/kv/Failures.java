package dev.fxfs.internal.cluster.kv;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import org.assertj.core.api.AbstractStringAssert;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;

/** Assertions on what a user is told. */
public final class Failures {
  private Failures() {}

  /** Checks that the call fails with this code and one line, and goes on to check that line. */
  public static AbstractStringAssert<?> assertFails(ErrorCode code, ThrowingCallable call) {
    FxfsException failure = catchThrowableOfType(FxfsException.class, call);
    assertThat(failure).as("the failure").isNotNull();
    assertThat(failure.code()).as(failure.getMessage()).isEqualTo(code);
    return assertThat(failure.getMessage()).doesNotContain("\n", "Exception");
  }
}
