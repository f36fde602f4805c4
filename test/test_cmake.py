"""CMakeLists.txt, against a stand-in for ament that installs as each release of it does."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CMAKE = shutil.which("cmake", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
AMENT = """
macro(install_generated_package)
  file(WRITE "${CMAKE_BINARY_DIR}/generated/__init__.py" "")
  install(DIRECTORY "${CMAKE_BINARY_DIR}/generated/" DESTINATION "python/${PROJECT_NAME}")
endmacro()
macro(rosidl_generate_interfaces)
  if(NOT DEFERRED)
    install_generated_package()
  endif()
endmacro()
macro(ament_package)
  if(DEFERRED)
    install_generated_package()
  endif()
endmacro()
macro(ament_get_python_install_dir name)
  set(${name} python)
endmacro()
macro(ament_export_dependencies)
endmacro()
"""


@pytest.mark.skipif(not CMAKE, reason="cmake is not installed")
@pytest.mark.parametrize("deferred", ["OFF", "ON"], ids=["kilted", "lyrical"])
def test_our_package_outlasts_the_generators_empty_one(tmp_path, deferred):
    for package in ("ament_cmake", "ament_cmake_python", "rosidl_default_generators", "std_msgs"):
        (tmp_path / f"{package}Config.cmake").write_text(AMENT)
    build, prefix = tmp_path / "build", tmp_path / "install"
    settings = [f"-DCMAKE_PREFIX_PATH={tmp_path}", f"-DCMAKE_INSTALL_PREFIX={prefix}"]
    subprocess.run(
        [CMAKE, "-S", ROOT, "-B", build, f"-DDEFERRED={deferred}", *settings], check=True
    )
    for _ in range(2):
        subprocess.run([CMAKE, "--install", build], check=True)
        installed = prefix / "python/moma_ros/__init__.py"
        assert installed.read_text() == (ROOT / "moma_ros/__init__.py").read_text()
    assert (prefix / "share/moma_ros/docs/keys.md").is_file(), "moma schema reads it"
