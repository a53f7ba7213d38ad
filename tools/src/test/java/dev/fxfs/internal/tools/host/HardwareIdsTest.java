package dev.fxfs.internal.tools.host;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class HardwareIdsTest {
  @TempDir Path sys;

  @Test
  void onlyTheFirmwareAndBuiltInAddressesCount() throws IOException {
    write("class/net/bridge/addr_assign_type", "0");
    write("class/net/bridge/address", "02:00:00:00:00:01");
    write("class/net/eth0/device", "");
    write("class/net/eth0/addr_assign_type", "1");
    write("class/net/eth0/address", "02:00:00:00:00:02");
    assertThat(HardwareIds.read(sys)).isEmpty();

    write("class/net/eth0/addr_assign_type", "0");
    write("class/dmi/id/product_uuid", "original");
    Set<Long> original = HardwareIds.read(sys);
    write("class/net/eth0/address", "02:00:00:00:00:03");
    write("class/dmi/id/product_uuid", "clone");
    assertThat(HardwareIds.read(sys)).hasSize(2).doesNotContainAnyElementsOf(original);
  }

  private void write(String name, String text) throws IOException {
    Files.createDirectories(sys.resolve(name).getParent());
    Files.writeString(sys.resolve(name), text + "\n");
  }
}
