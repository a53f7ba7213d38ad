package dev.fxfs.internal.s3.client;

import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class S3UrlTest {
  @Test
  void printsWhatItParses() {
    for (String text :
        List.of(
            "s3://abc/n",
            "s3://a.b-c/x/y.z?endpoint=http://my_host:9000&region=eu-west-1&timeout=90s",
            "s3://abc/n?endpoint=https://[::1]&timeout=5ms")) {
      assertThat(S3Url.parse(text)).hasToString(text);
    }
    assertThat(S3Url.parse(" S3://abc/n/?timeout=2m&endpoint=http%3A%2F%2Fh/"))
        .hasToString("s3://abc/n?endpoint=http://h&timeout=120s");
    assertThat(List.of("s3:/a", "./s3://a", "etcd://a/b")).noneMatch(S3Url::isS3);
    assertThat(S3Url.isS3(" S3://")).isTrue();
  }

  @Test
  void findsTheBucketsAddress() {
    assertThat(S3Url.parse("s3://abc/n?region=eu-west-1").bucketAddress())
        .isEqualTo("https://abc.s3.eu-west-1.amazonaws.com/");
    assertThat(S3Url.parse("s3://a.c/n").bucketAddress())
        .isEqualTo("https://s3.us-east-1.amazonaws.com/a.c/");
    assertThat(S3Url.parse("s3://abc/n?endpoint=http://h:1").bucketAddress())
        .isEqualTo("http://h:1/abc/");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "s3://",
        "s3://abc",
        "s3://A_B/n",
        "s3://abc/a//b",
        "s3://abc/a/../b",
        "s3://abc/a\nb",
        "s3://abc/n?endpoint=h:9000",
        "s3://abc/n?endpoint=http://h/path",
        "s3://abc/n?endpoint=http://h:70000",
        "s3://abc/n?region=",
        "s3://abc/n?region=a&region=b",
        "s3://abc/n?timeout=0",
        "s3://abc/n?timeout=1h",
        "s3://abc/n?timeout=soon",
        "s3://key:hidden@abc/n",
        "s3://abc/n?endpoint=http://key:hidden@h",
        "s3://abc/n?secret=hidden"
      })
  void refusesABadUrlWithoutRepeatingASecret(String text) {
    assertFails(ErrorCode.INVALID, () -> S3Url.parse(text)).doesNotContain("hidden");
  }

  @Test
  void parsingDoesNotLoadTheLibrary() throws Exception {
    URL[] path = {
      S3Url.class.getProtectionDomain().getCodeSource().getLocation(),
      FxfsException.class.getProtectionDomain().getCodeSource().getLocation()
    };
    try (URLClassLoader without = new URLClassLoader(path, null)) {
      Object url =
          without
              .loadClass(S3Url.class.getName())
              .getMethod("parse", String.class)
              .invoke(null, "s3://abc/n");
      assertThat(url).hasToString("s3://abc/n");
    }
  }
}
