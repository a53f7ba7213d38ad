package dev.fxfs.internal.cluster.kv;

import static dev.fxfs.internal.cluster.kv.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ClusterUrlTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          tikv://pd1:2379,pd2:2380/home          | tikv://pd1:2379,pd2:2380/home
          ' ETCD://One, two:1,one,/My.fs_1/ '    | etcd://one:2379,two:1/My.fs_1
          etcd://etcd:2379,tikv:1,http:2/n       | etcd://etcd:2379,tikv:1,http:2/n
          etcd://[::1],[::1]:7/n?                | etcd://[::1]:2379,[::1]:7/n
          tikv://a/n?gc=600&timeout=1500ms       | tikv://a:2379/n?timeout=1500ms&gc=10m
          tikv://a/n/?timeout=30s&gc=24h         | tikv://a:2379/n?gc=24h
          """)
  void readsWhatPeopleType(String typed, String canonical) {
    assertThat(ClusterUrl.isUrl(typed)).isTrue();
    assertThat(ClusterUrl.parse(typed))
        .hasToString(canonical)
        .isEqualTo(ClusterUrl.parse(canonical));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          disk.img                  | expected tikv://
          tikv:/a/n                 | expected tikv://
          http://a/n                | must start with tikv:// or etcd://
          tikv:///n                 | 1 to 16 servers
          tikv://a:2379             | no name
          tikv://a/b/c              | a name has
          tikv://a/größe            | a name has
          tikv://a:0/n              | port from 1 to 65535
          tikv://a:65536/n          | port from 1 to 65535
          tikv://a:/n               | port from 1 to 65535
          tikv://a b/n              | is not HOST or HOST:PORT
          tikv://::1/n              | in brackets
          tikv://pd..1/n            | not a valid address or host name
          tikv://1.2.3.444/n        | not a valid address or host name
          etcd://http://a:2379/n    | no scheme of its own
          etcd://a:1,https://b:1/n  | no scheme of its own
          etcd://a:1,etcd://b:1/n   | no scheme of its own
          tikv://a/n?tiemout=1      | the options are timeout and gc
          tikv://a/n?timeout        | takes a time
          tikv://a/n?timeout=0      | timeout is from
          tikv://a/n?timeout=1h     | timeout is from
          tikv://a/n?gc=5s          | at least 1m
          etcd://a/n?gc=10m         | --auto-compaction-retention
          """)
  void namesWhatIsWrong(String typed, String cause) {
    assertFails(ErrorCode.INVALID, () -> ClusterUrl.parse(typed)).contains(typed, cause);
  }

  @Test
  void repeatsNeitherAPasswordNorAControlCharacter() {
    assertFails(ErrorCode.INVALID, () -> ClusterUrl.parse("etcd://me:secret@a/n"))
        .doesNotContain("secret");
    assertFails(ErrorCode.INVALID, () -> ClusterUrl.parse("etcd://a\033\nb/n")).contains("\\x1b");
  }

  @Test
  void aPathIsNotAUrl() {
    assertThat(List.of("disk.img:home", "/dev/sda", "./tikv://a/n")).noneMatch(ClusterUrl::isUrl);
  }
}
