package dev.fxfs.internal.tools.cli;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MountOptionListTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = ';',
      textBlock =
          """
          ro,,noatime                                      ; ro||noatime
          replicate=etcd://a:1,b:2,[::1]/n,key_file=/k     ; replicate=etcd://a:1,b:2,[::1]/n|key_file=/k
          rw,replicate=tikv://ro,dev/n?gc=1m&timeout=2s,ro ; rw|replicate=tikv://ro,dev/n?gc=1m&timeout=2s|ro
          replicate="etcd://a,b/n",ca="/x,y"               ; replicate=etcd://a,b/n|ca=/x,y
          replicate=etcd://a,key_file=/k                   ; replicate=etcd://a|key_file=/k
          """)
  void onlyCommasBetweenOptionsSplit(String list, String options) {
    assertThat(String.join("|", MountOptionList.split(list))).isEqualTo(options);
  }
}
