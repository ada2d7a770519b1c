include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/talus)
install(TARGETS talus EXPORT talus FILE_SET HEADERS)
install(EXPORT talus NAMESPACE talus:: FILE talusConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(talusConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/talusConfigVersion.cmake DESTINATION ${package_folder})
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/examples
        DESTINATION ${CMAKE_INSTALL_DOCDIR})

if(TALUS_BUILD_COMMAND)
  install(TARGETS talus-command)
  install(FILES talus.bash RENAME talus
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
  install(CODE "
    set(talus \"$<TARGET_FILE:talus-command>\")
    set(page \"${CMAKE_CURRENT_BINARY_DIR}/talus.1\")
    include(\"${CMAKE_CURRENT_SOURCE_DIR}/ManualPage.cmake\")")
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/talus.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Talus authors")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_PACKAGE_DESCRIPTION "Checks folders of JTF, Terragen, MTI1, GeoTIFF, SRTM, Map, JUF and other files
for damage and repairs them, converts between the formats, and joins terrain
into mosaics and tile pyramids. Includes the C++ library.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# These are loaded at run time, so no tool finds them.
set(late ${TALUS_ARCHIVE_LIBRARY} ${TALUS_CURL_LIBRARY} ${TALUS_ISAL_LIBRARY}
         ${TALUS_JXL_LIBRARY} ${TALUS_LZ4_LIBRARY} ${TALUS_MICROHTTPD_LIBRARY}
         ${TALUS_PROJ_LIBRARY} ${TALUS_BZIP2_LIBRARY} ${TALUS_EXR_LIBRARY})
list(TRANSFORM late REPLACE "^lib(bz2|lz4)[.]so[.]" "lib\\1-")
list(TRANSFORM late REPLACE "^libOpenEXRCore-([0-9]+)_([0-9]+)[.]so[.]" "libopenexr-\\1-\\2-")
list(TRANSFORM late REPLACE "^libcurl-gnutls.*" libcurl3-gnutls)  # as Debian calls it
list(TRANSFORM late REPLACE "[.]so[.]" "")
list(JOIN late ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
include(CPack)
