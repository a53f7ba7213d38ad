package dev.fxfs.internal.s3.client;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class S3CredentialsTest {
  @TempDir Path home;

  @Test
  void takesTheVariablesBeforeTheFile() throws IOException {
    Path file = Files.createDirectory(home.resolve(".aws")).resolve("credentials");
    Files.writeString(
        file,
        """
        [default]
        aws_access_key_id = A
        # aws_access_key_id = old
        aws_secret_access_key = s/+=
        [ work ] ; the office
        AWS_ACCESS_KEY_ID=B
        aws_secret_access_key=t # new
        aws_session_token=u==
        """);
    assertThat(S3Credentials.from(Map.of("HOME", home.toString(), "AWS_ACCESS_KEY_ID", "")))
        .isEqualTo(new S3Credentials("A", "s/+=", null));
    assertThat(
            S3Credentials.from(
                Map.of("AWS_SHARED_CREDENTIALS_FILE", file.toString(), "AWS_PROFILE", "work")))
        .isEqualTo(new S3Credentials("B", "t", "u=="));
    assertThat(
            S3Credentials.from(
                Map.of(
                    "HOME",
                    home.toString(),
                    "AWS_ACCESS_KEY_ID",
                    "C",
                    "AWS_SECRET_ACCESS_KEY",
                    "v",
                    "AWS_SESSION_TOKEN",
                    "w")))
        .isEqualTo(new S3Credentials("C", "v", "w"));
    assertFails(
            ErrorCode.ACCESS_DENIED,
            () -> S3Credentials.from(Map.of("HOME", home.toString(), "AWS_PROFILE", "other")))
        .contains("no keys for the profile 'other'");
  }

  @Test
  void saysWhatIsMissingAndShowsNoKey() {
    assertFails(ErrorCode.ACCESS_DENIED, () -> S3Credentials.from(Map.of()))
        .contains("AWS_ACCESS_KEY_ID");
    assertFails(ErrorCode.ACCESS_DENIED, () -> S3Credentials.from(Map.of("HOME", home.toString())))
        .contains(".aws/credentials");
    assertFails(
            ErrorCode.ACCESS_DENIED,
            () -> S3Credentials.from(Map.of("AWS_SECRET_ACCESS_KEY", "xyz")))
        .contains("only one")
        .doesNotContain("xyz");
    assertFails(ErrorCode.INVALID, () -> new S3Credentials("a", "b", "xyz\n1"))
        .doesNotContain("xyz");
    assertThat(new S3Credentials("xyz", "xyz", "xyz").toString()).doesNotContain("xyz");
  }
}
