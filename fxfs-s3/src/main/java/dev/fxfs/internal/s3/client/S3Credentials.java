package dev.fxfs.internal.s3.client;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Messages;
import dev.fxfs.internal.device.Printable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The keys that sign requests. No message and no {@link #toString} shows them. */
public record S3Credentials(String accessKey, String secretKey, @Nullable String sessionToken) {
  /** Far more than any credentials file has. */
  private static final int MAX_FILE_BYTES = 1 << 20;

  public S3Credentials {
    // These two go into headers, and the JDK's refusal of a bad header would print it.
    if (!isPrintable(accessKey)
        || secretKey.isEmpty()
        || (sessionToken != null && !isPrintable(sessionToken))) {
      throw new FxfsException(
          ErrorCode.INVALID, "an S3 key or token is empty, or is not printable ASCII");
    }
  }

  /**
   * Takes the keys from the AWS variables of {@code environment}, or else from the shared
   * credentials file that it names. Fails with ACCESS_DENIED if neither has them.
   */
  public static S3Credentials from(Map<String, String> environment) {
    String access = valueOf(environment, "AWS_ACCESS_KEY_ID");
    String secret = valueOf(environment, "AWS_SECRET_ACCESS_KEY");
    if (access != null && secret != null) {
      return new S3Credentials(access, secret, valueOf(environment, "AWS_SESSION_TOKEN"));
    }
    if (access != null || secret != null) {
      throw missing("only one of the two variables is set");
    }
    String file = valueOf(environment, "AWS_SHARED_CREDENTIALS_FILE");
    String home = valueOf(environment, "HOME");
    if (file == null && home == null) {
      throw missing("HOME is not set");
    }
    return fromFile(
        file == null ? home + "/.aws/credentials" : file,
        Objects.requireNonNullElse(valueOf(environment, "AWS_PROFILE"), "default"));
  }

  @Override
  public String toString() {
    return "S3Credentials[hidden]";
  }

  private static S3Credentials fromFile(String file, String profile) {
    Map<String, String> values = new HashMap<>();
    boolean inProfile = false;
    for (String line : textOf(file).lines().map(String::strip).toList()) {
      String[] sides = line.split("=", 2);
      if (line.startsWith("[") && line.contains("]")) {
        inProfile = line.substring(1, line.indexOf(']')).strip().equals(profile);
      } else if (inProfile && sides.length == 2) {
        values.put(
            sides[0].strip().toLowerCase(Locale.ROOT), sides[1].replaceFirst("\\s[#;].*", ""));
      }
    }
    String access = valueOf(values, "aws_access_key_id");
    String secret = valueOf(values, "aws_secret_access_key");
    if (access == null || secret == null) {
      throw missing(Printable.of(file + " has no keys for the profile '" + profile + "'"));
    }
    return new S3Credentials(access, secret, valueOf(values, "aws_session_token"));
  }

  private static String textOf(String file) {
    try (InputStream in = Files.newInputStream(Path.of(file))) {
      return new String(in.readNBytes(MAX_FILE_BYTES), StandardCharsets.UTF_8);
    } catch (NoSuchFileException | InvalidPathException e) {
      throw missing("there is no " + Printable.of(file));
    } catch (IOException e) {
      throw Messages.cannot("read " + Printable.of(file), e);
    }
  }

  private static @Nullable String valueOf(Map<String, String> values, String name) {
    String value = values.getOrDefault(name, "").strip();
    return value.isEmpty() ? null : value;
  }

  private static boolean isPrintable(String text) {
    return !text.isEmpty() && text.chars().allMatch(c -> c >= ' ' && c <= '~');
  }

  private static FxfsException missing(String why) {
    return new FxfsException(
        ErrorCode.ACCESS_DENIED,
        "no S3 credentials: " + why + "; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
  }
}
