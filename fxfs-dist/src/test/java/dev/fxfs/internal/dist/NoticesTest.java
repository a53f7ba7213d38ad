package dev.fxfs.internal.dist;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NoticesTest {
  @Test
  void aLibraryWhoseLicenceIsNotStatedFailsTheBuild(@TempDir Path folder) throws Exception {
    Path jar = Files.createFile(folder.resolve("asm-9.2.jar"));
    assertThatThrownBy(() -> Notices.of("BSD: asm-tree", List.of(jar)))
        .hasMessage("asm-9.2.jar is bundled; add its licence to notices.txt");
  }
}
