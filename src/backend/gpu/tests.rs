//! What other compilers make of the shaders.

use super::adapter::STORAGE_BUFFERS;
use super::shaders::{GROUPS_PER_ROW, LANES, Shader, Uniform, WORKGROUP_SIZE};
use ash::vk;

fn translate(shader: Shader) -> naga::Module {
    use naga::back::{hlsl, msl, spv};
    let (name, source) = (shader.name(), shader.source());
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(&source)));
    let info = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default())
        .validate(&module)
        .expect(name);
    assert!(!spv::write_vec(&module, &info, &Default::default(), None).expect(name).is_empty());
    let metal = msl::Options { lang_version: (2, 0), ..Default::default() };
    assert!(msl::write_string(&module, &info, &metal, &Default::default()).expect(name).0.contains("kernel void"));
    let mut direct = String::new();
    hlsl::Writer::new(&mut direct, &Default::default(), &Default::default()).write(&module, &info, None).expect(name);
    assert!(direct.contains("numthreads"));
    // FXC, the default on DirectX 12, refuses a function unless it plainly returns on every path.
    assert!(!direct.contains("while(false)"), "{name} has a `switch` with one case");
    for (_, function) in module.functions.iter().filter(|(_, function)| function.result.is_some()) {
        assert!(matches!(function.body.last(), Some(naga::Statement::Return { .. })), "{name}: {:?}", function.name);
    }
    module
}

#[test]
fn every_shader_translates_to_spirv_msl_and_hlsl() {
    for shader in Shader::all() {
        let module = translate(shader);
        let storage = module
            .global_variables
            .iter()
            .filter(|(_, variable)| matches!(variable.space, naga::AddressSpace::Storage { .. }));
        assert_eq!(storage.count(), shader.writes().len(), "{}", shader.name());
        assert!(shader.writes().len() <= STORAGE_BUFFERS as usize, "{}", shader.name());
    }
}

#[test]
fn the_prelude_and_the_host_agree_on_the_launch_layout() {
    let module = translate(Shader::DotFinish);
    let launch = module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some("Launch")).unwrap().1;
    let naga::TypeInner::Struct { members, span } = &launch.inner else { panic!("`Launch` is a struct") };
    let offsets: Vec<usize> = members.iter().map(|member| member.offset as usize).collect();
    use std::mem::offset_of;
    assert_eq!(
        offsets,
        [
            offset_of!(Uniform, count),
            offset_of!(Uniform, first),
            offset_of!(Uniform, last),
            offset_of!(Uniform, size),
            offset_of!(Uniform, parameters)
        ]
    );
    assert_eq!(*span as usize, size_of::<Uniform>());
    for text in [
        format!("lanes = {LANES}u"),
        format!("workgroup_size = {WORKGROUP_SIZE}u"),
        format!("id.y * {GROUPS_PER_ROW}u"),
    ] {
        assert!(Shader::DotFinish.source().contains(&text), "{text}");
    }
}

/// As wgpu gives a trusted shader to Vulkan.
fn spirv(shader: Shader) -> Vec<u32> {
    let module = naga::front::wgsl::parse_str(&shader.source()).unwrap();
    let info = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default()).validate(&module);
    let options =
        naga::back::spv::Options { force_loop_bounding: false, emit_int_div_checks: false, ..Default::default() };
    naga::back::spv::write_vec(&module, &info.unwrap(), &options, None).unwrap()
}

/// The vector registers that each shader spills, as the first Vulkan driver reports them.
fn spills(shaders: &[Shader]) -> Result<Vec<u64>, vk::Result> {
    // SAFETY: each description outlives the call that reads it, and the objects live until the process ends.
    unsafe {
        let entry = std::mem::ManuallyDrop::new(ash::Entry::load().unwrap());
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions = [ash::khr::pipeline_executable_properties::NAME.as_ptr()];
        let mut features =
            vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
        let wanted = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&extensions);
        let device = instance.create_device(
            instance.enumerate_physical_devices()?[0],
            &wanted.push_next(&mut features),
            None,
        )?;
        let binding = |slot: u32| {
            let kind =
                if slot == 0 { vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC } else { vk::DescriptorType::STORAGE_BUFFER };
            let binding = vk::DescriptorSetLayoutBinding::default().binding(slot).descriptor_type(kind);
            binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE)
        };
        let bindings: Vec<_> = (0..=STORAGE_BUFFERS).map(binding).collect();
        let sets = [device
            .create_descriptor_set_layout(&vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings), None)?];
        let layout =
            device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
        let properties = ash::khr::pipeline_executable_properties::Device::new(&instance, &device);
        let compile = |&shader: &Shader| {
            let module =
                device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&spirv(shader)), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let wanted =
                vk::ComputePipelineCreateInfo::default().flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR);
            let pipelines =
                device.create_compute_pipelines(vk::PipelineCache::null(), &[wanted.stage(stage).layout(layout)], None);
            let executable =
                vk::PipelineExecutableInfoKHR::default().pipeline(pipelines.map_err(|failed| failed.1)?[0]);
            let statistics = properties.get_pipeline_executable_statistics(&executable)?;
            Ok(statistics.iter().find(|statistic| statistic.name_as_c_str() == Ok(c"Spilled VGPRs")).unwrap().value.u64)
        };
        shaders.iter().map(compile).collect()
    }
}

#[test]
#[ignore = "needs Mesa's driver for AMD, and the settings with which .ci/run starts it"]
fn amds_compiler_spills_no_registers() {
    let shaders: Vec<Shader> = Shader::all().collect();
    let found = shaders.iter().map(|shader| shader.name()).zip(spills(&shaders).unwrap());
    assert_eq!(found.filter(|found| found.1 > 0).collect::<Vec<_>>(), []);
}
