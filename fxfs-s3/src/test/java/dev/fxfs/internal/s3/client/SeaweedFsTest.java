package dev.fxfs.internal.s3.client;

import org.junit.jupiter.api.extension.RegisterExtension;

class SeaweedFsTest extends S3ServerCases {
  @RegisterExtension static final S3Server SERVER = S3Server.seaweedFs();

  @Override
  S3Server server() {
    return SERVER;
  }
}
