package dev.fxfs.internal.tests.architecture;

import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.Dependency;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiPredicate;
import org.junit.jupiter.api.Test;

/** Holds the module map: each package uses only what stands below it. */
class LayeringTest {
  /** From the bottom. Packages in one row know nothing of each other. */
  private static final List<String> ROWS =
      List.of(
          "device",
          "lsm journal",
          "store.format",
          "store.tree",
          "store.space",
          "store.node",
          "store.commit",
          "store.volume",
          "store.blob store.build",
          "store.portable",
          "store.mend",
          "store.engine",
          "admin backup",
          "posix.backend",
          "posix",
          "posix.local",
          "fsck.scratch",
          "fsck.salvage fsck.rebuild",
          "fsck",
          "s3.client",
          "s3.device",
          "cluster.kv cluster.wire",
          "cluster.rpc",
          "cluster.tikv cluster.etcd",
          "cluster.connect",
          "replica shared",
          "nio",
          "dev.fxfs",
          "fuse.linux",
          "fuse.kernel fuse.jnr",
          "bench.flash bench.workload",
          "bench",
          "bench.report",
          "archive tools.host",
          "tools.command",
          "tools.control",
          "tools.cli");

  private static final List<String> NATIVE_PACKAGES =
      List.of("jnr.", "com.kenai.", "ru.serce.", "com.sun.jna", "java.lang.foreign", "sun.");

  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
          .withImportOption(location -> !location.contains("-tests.jar"))
          .importPackages("dev.fxfs");

  @Test
  void everyPackageIsInTheTable() {
    Set<String> packages = new TreeSet<>();
    PRODUCT.forEach(type -> packages.add(packageOf(type)));
    assertThat(packages).contains("device", "store.engine", "posix.local", "nio", "fuse.kernel");
    assertThat(packages).filteredOn(name -> rowOf(name) < 0).isEmpty();
  }

  @Test
  void eachPackageUsesOnlyThoseBelowIt() {
    assertThat(uses((from, to) -> !from.equals(to) && rowOf(to) >= rowOf(from))).isEmpty();
  }

  @Test
  void thePosixRulesAndTheDriversDoNotKnowTheStore() {
    assertThat(
            uses(
                (from, to) ->
                    from.matches("posix(?!\\.local).*|fuse.*")
                        && to.matches("store.*|lsm|journal|fsck|posix\\.local")))
        .isEmpty();
  }

  @Test
  void nothingBelowTheDriversMakesANativeCall() {
    assertThat(uses((from, to) -> isBelowDrivers(from) && isNative(to))).isEmpty();
    assertThat(PRODUCT)
        .filteredOn(type -> isBelowDrivers(packageOf(type)))
        .flatExtracting(JavaClass::getMethods)
        .noneMatch(method -> method.getModifiers().contains(JavaModifier.NATIVE));
    assertThat(uses((from, to) -> from.equals("fuse.linux") && isNative(to))).isNotEmpty();
  }

  /** The dependencies between packages that {@code wanted} picks. */
  private static List<String> uses(BiPredicate<String, String> wanted) {
    return PRODUCT.stream()
        .flatMap(type -> type.getDirectDependenciesFromSelf().stream())
        .filter(
            use -> wanted.test(packageOf(use.getOriginClass()), packageOf(use.getTargetClass())))
        .map(Dependency::getDescription)
        .toList();
  }

  private static boolean isBelowDrivers(String name) {
    return rowOf(name) < rowOf("fuse.linux");
  }

  private static boolean isNative(String name) {
    return NATIVE_PACKAGES.stream().anyMatch(name::startsWith);
  }

  private static String packageOf(JavaClass type) {
    return type.getBaseComponentType()
        .getPackageName()
        .replaceFirst("^dev\\.fxfs\\.(internal\\.)?", "");
  }

  /** Negative for a package that is not in the table, such as a library's. */
  private static int rowOf(String name) {
    for (int row = 0; row < ROWS.size(); row++) {
      if (List.of(ROWS.get(row).split(" ")).contains(name)) {
        return row;
      }
    }
    return -1;
  }
}
