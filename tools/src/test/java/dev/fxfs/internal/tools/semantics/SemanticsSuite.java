package dev.fxfs.internal.tools.semantics;

import dev.fxfs.internal.tools.Sandbox;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * What real programs see on a mount. There is a subclass for each way of mounting, which adds the
 * groups of cases that only some ways can pass.
 *
 * <p>The cases share one mount. What they leave is checked by fsck, and must outlast a remount.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class SemanticsSuite
    implements OpenFileCases, NameCases, AttributeCases, PermissionCases, RangeCases, FlagCases {
  @RegisterExtension final SharedMount shared = new SharedMount();

  private final List<String> mountArguments;

  SemanticsSuite(String... mountArguments) {
    this.mountArguments = List.of(mountArguments);
  }

  final class SharedMount implements BeforeAllCallback, AfterAllCallback {
    private final Sandbox box = new Sandbox();
    private Mounted mounted;

    @Override
    public void beforeAll(ExtensionContext context) throws Exception {
      box.beforeEach(context);
      mounted = new Mounted(box, "1G", mountArguments);
    }

    @Override
    public void afterAll(ExtensionContext context) throws Exception {
      try {
        if (mounted != null) {
          mounted.assertOutlastsRemount();
        }
      } finally {
        box.afterEach(context);
      }
    }
  }

  @BeforeEach
  void enterAnEmptyDirectory(TestInfo test) throws Exception {
    mounted().enter(test.getTestMethod().orElseThrow().getName());
  }

  @Override
  public Mounted mounted() {
    return shared.mounted;
  }
}
